"""Finding Chromium, Chrome or Edge, and printing a file with its own command line."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from epibook.errors import EpibookError

VARIABLE = "EPIBOOK_BROWSER"
_COMMANDS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "microsoft-edge-stable",
    "msedge",
)
_ON_MACOS = ("Chromium", "Google Chrome", "Microsoft Edge")
_ON_WINDOWS = (
    "Chromium/Application/chrome.exe",
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
)
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-extensions",
    "--no-first-run",
    "--no-pdf-header-footer",
    # Keep the Linux and macOS keyrings from asking for a password.
    "--password-store=basic",
    "--use-mock-keychain",
    # No host can be reached, by the page or by the browser's own services.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
)
_TIMEOUT_SECONDS = 1200
_TRIAL_TIMEOUT_SECONDS = 120
_TRIAL = '<!DOCTYPE html><style>@page { @bottom-center { content: "margin" } }</style><p>text'


@dataclass(frozen=True)
class Browser:
    program: Path

    def print(
        self, page: Path, pdf: Path, *, draft: bool = False, seconds: float = _TIMEOUT_SECONDS
    ) -> None:
        """Print an HTML file. A draft is quicker: it has the same layout, but is not tagged."""
        flags = [*_FLAGS, "--disable-pdf-tagging"] if draft else [*_FLAGS]
        if sys.platform == "linux" and os.geteuid() == 0:
            flags.append("--no-sandbox")  # it will not start as root otherwise, as in a container
        pdf.unlink(missing_ok=True)
        # The profile is beside the page because a browser from Snap has a /tmp of its own.
        with (
            tempfile.TemporaryDirectory(dir=page.parent, ignore_cleanup_errors=True) as profile,
            tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log,
        ):
            flags += [f"--user-data-dir={profile}", f"--print-to-pdf={pdf}"]
            try:
                status = subprocess.run(
                    [self.program, *flags, page.as_uri()],
                    env={**os.environ, "GSETTINGS_BACKEND": "memory"},  # or it writes in ~/.cache
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    timeout=seconds,
                    check=False,
                ).returncode
            except subprocess.TimeoutExpired:
                raise EpibookError(f"{self.program} printed nothing in {seconds:g} s.") from None
            except OSError as error:
                raise EpibookError(f"{self.program} did not start: {error.strerror}.") from None
            if not pdf.is_file():
                log.seek(0)
                said = log.read()[-1000:]
                message = f"{self.program} wrote no PDF, and ended with status {status}.\n{said}"
                raise EpibookError(message.strip())


def installed_browsers() -> list[Browser]:
    """The browser that EPIBOOK_BROWSER names, or else all that are found. None is an error."""
    if named := os.environ.get(VARIABLE, "").strip().strip('"'):
        path = Path(named).expanduser()
        found = shutil.which(_program_in_bundle(path) if path.suffix == ".app" else path)
        if not found:
            raise EpibookError(
                f"{VARIABLE} is {named}, which is no program. Give it the path of Chromium, "
                "Chrome or Edge, or unset it."
            )
        return [Browser(Path(found).absolute())]
    programs = [Path(found) for name in _COMMANDS if (found := shutil.which(name))]
    programs += [path for path in _usual_places() if path.is_file()]
    if not programs:
        raise EpibookError(f"The PDF is printed by a browser, and none was found. {_remedy()}")
    return [Browser(program) for program in dict.fromkeys(programs)]


def first_that_prints(browsers: Sequence[Browser], scratch: Path) -> Browser:
    """The first browser that passes a trial print, which spares a long build a late failure."""
    from pypdf import PdfReader  # imported late, since most builds print no PDF

    page, pdf = scratch / "trial.html", scratch / "trial.pdf"
    page.write_text(_TRIAL, encoding="utf-8")
    faults = []
    for browser in browsers:
        try:
            browser.print(page, pdf, draft=True, seconds=_TRIAL_TIMEOUT_SECONDS)
        except EpibookError as error:
            faults.append(str(error))
            continue
        if "margin" in PdfReader(pdf).pages[0].extract_text():
            return browser
        faults.append(f"{browser.program} is too old to number the pages.")
    raise EpibookError("\n".join(["No browser could print the PDF.", *faults, _remedy()]))


def _program_in_bundle(bundle: Path) -> Path:
    return bundle / "Contents" / "MacOS" / bundle.stem


def _usual_places() -> list[Path]:
    """Where the macOS and Windows installers put the browsers, which is not on PATH."""
    system = sys.platform
    if system == "darwin":
        folders = [Path("/Applications"), Path.home() / "Applications"]
        return [
            _program_in_bundle(folder / f"{name}.app") for name in _ON_MACOS for folder in folders
        ]
    if system == "win32":
        roots = map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"))
        folders = [Path(root) for root in roots if root]
        return [folder / name for name in _ON_WINDOWS for folder in folders]
    return []


def _remedy() -> str:
    command = {
        "darwin": "brew install --cask google-chrome",
        "win32": "winget install Google.Chrome",
    }.get(sys.platform, "sudo apt install chromium")
    return (
        f"Install Chromium, Chrome or Edge, version 131 or later (for example, `{command}`). "
        f"If you have one, set {VARIABLE} to its path. Or build without --pdf."
    )
