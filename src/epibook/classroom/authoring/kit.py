"""The students' kit: a zip of notebooks, instructions and a wheel that holds no answers."""

from pathlib import Path

from epibook.project.wheels import student_wheel, zipped

_ZIP_COMMENT = b"Written by epibook assignments release --kit"
_README = """\
Your assignment kit
===================

You need Python 3.11 or later, and the internet while you install.
Unpack this zip, and open a terminal in the folder that holds this file.

1. Make an environment, and activate it. (Your Python may be called python3, or py.)

       python -m venv ../epibook-env
       source ../epibook-env/bin/activate

   On Windows, the second line is:  ..\\epibook-env\\Scripts\\activate

2. Install. If you did so for an earlier kit, activate that environment and go on to step 3.

       python -m pip install -r requirements.txt

3. Open the notebook, and follow the instructions at its top.

       jupyter lab {first}

4. Save it, and check it. Use a second terminal, with the environment activated there too.

       epibook assignments check {first}

5. Hand in the one .ipynb file, not this folder or a zip.
"""


def make_kit(folder: str, notebooks: dict[str, bytes]) -> bytes:
    """A zip of these notebooks, which unpacks into one folder."""
    wheel = student_wheel()
    files = {
        "README.txt": _README.format(first=next(iter(notebooks))).encode(),
        "requirements.txt": f"./{wheel.name}[classroom]\n".encode(),
        wheel.name: wheel.content,
        **notebooks,
    }
    return zipped({f"{folder}/{name}": content for name, content in files.items()}, _ZIP_COMMENT)


def is_kit(path: Path) -> bool:
    """Whether epibook wrote this zip, judging by the comment at its end."""
    return path.is_file() and path.read_bytes().endswith(_ZIP_COMMENT)
