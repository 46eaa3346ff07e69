// The strip above a notebook: its buttons, the kernel's status, and notes for the reader.
import { check, hasTests } from "./check.js";
import { download, upload } from "./files.js";
import { startAutosave, renameOwnCopy } from "./saved_copies.js";
import { bookAddress, button, element, megabytes, notebookAddress, root } from "./site.js";

const RENAMED_COPY = "epibook: renamed copy"; // carries its path across a reload
const STATUS_TEXT = { idle: "Python is ready.", busy: "Running…", dead: "Python has stopped." };
const COPY_NOTES = {
  edited: "This is your own copy, with your changes.",
  outdated: "The site now has a newer version. This is your own copy of the older one.",
  other: "This is a file of your own. It hides the site's notebook of the same name.",
};

const link = (href, text) => element("a", { href, target: "_blank" }, text);

export class Bar {
  constructor(app, panel, widget) {
    Object.assign(this, { app, panel, contents: app.serviceManager.contents, notes: new Map() });
    this.save = startAutosave(panel.context);
    this.isAssignment = hasTests(panel.model.toJSON());
    this.status = element("span", { className: "epibook-status" });
    this.noteList = element("div", { className: "epibook-notes", role: "status" });
    const row = element("div", { className: "epibook-actions" }, ...this.actions(), this.status);
    const bar = element("div", { className: "epibook-strip" }, row, this.noteList);
    widget.node.append(bar);
    panel.contentHeader.addWidget(widget);
    new ResizeObserver(() => {
      widget.node.style.minHeight = `${bar.offsetHeight}px`;
      panel.contentHeader.fit();
    }).observe(bar);
  }

  actions() {
    const chooser = element("input", { type: "file", multiple: true, hidden: true });
    chooser.onchange = async () => {
      for (const file of chooser.files) await this.uploadFile(file);
      chooser.value = "";
    };
    return [
      this.isAssignment
        ? button("Check my work", ({ target }) => this.check(target))
        : button("Run all", () => this.runAll()),
      button("Upload", () => chooser.click()),
      button("Download", async () => {
        await this.save();
        await download(this.contents, this.panel.context.path);
      }),
      link(new URL("tree/index.html", root), "My files"),
      link(bookAddress(this.panel.model.getMetadata("epibook_edition")?.page), "The book"),
      chooser,
    ];
  }

  // Show a note, in place of the last one on that topic.
  showNote(topic, ...parts) {
    const close = button("×", () => note.remove());
    close.setAttribute("aria-label", "Dismiss");
    const note = element("div", {}, element("div", {}, ...parts), close);
    note.dataset.topic = topic;
    this.notes.get(topic)?.remove();
    this.notes.set(topic, note);
    this.noteList.prepend(note);
  }

  showOpeningNotes(copy, seesFiles) {
    const { context, model } = this.panel;
    if (this.isAssignment) {
      const practice = "This is the practice copy. On a course, upload your class's notebook. ";
      const kept = "Your work is kept in this browser only. Download it to hand it in.";
      this.showNote("welcome", model.getMetadata("epibook_edition") ? practice : "", kept);
    }
    if (copy in COPY_NOTES) {
      const swap = button("Open the site's version, and keep mine", async () => {
        const address = notebookAddress(context.path);
        await this.save();
        sessionStorage.setItem(RENAMED_COPY, await renameOwnCopy(context, this.contents));
        location.assign(address);
      });
      this.showNote(copy, COPY_NOTES[copy], " ", swap);
    }
    const path = sessionStorage.getItem(RENAMED_COPY);
    sessionStorage.removeItem(RENAMED_COPY);
    if (path) {
      this.showNote("kept", "Your copy is kept as ", link(notebookAddress(path), path), ".");
    }
    if (!seesFiles) {
      const why = "It needs an address that begins with https, and a window that is not private.";
      this.showNote("files", `Python cannot read the files that you upload here. ${why}`);
    }
    this.showKernelStatus();
  }

  async showKernelStatus() {
    this.status.textContent = `Starting Python. A first visit fetches up to ${megabytes} MB.`;
    const failures = new BroadcastChannel(`epibook ${root}`);
    failures.onmessage = ({ data }) => {
      this.status.textContent = "";
      this.showNote("failure", "Python could not start. Check your connection, and reload. ", data);
    };
    const { sessionContext } = this.panel;
    await sessionContext.ready;
    await sessionContext.session?.kernel?.info;
    this.status.textContent = STATUS_TEXT.idle;
    sessionContext.statusChanged.connect((_, state) => {
      this.status.textContent = STATUS_TEXT[state] ?? "Starting Python.";
    });
  }

  async runAll() {
    await this.panel.sessionContext.ready; // before that, JupyterLab refuses with a dialog
    await this.app.commands.execute("notebook:run-all-cells");
  }

  async uploadFile(file) {
    const topic = `upload ${file.name}`;
    try {
      const folder = this.panel.context.path.split("/").slice(0, -1).join("/");
      const { path, name, isNotebook } = await upload(this.contents, file, folder);
      const renamed = name === file.name ? "" : `It is stored as ${name}. `;
      if (isNotebook) {
        await this.save();
        location.assign(notebookAddress(path));
      } else {
        const call = element("code", {}, `eb.read_cases(${JSON.stringify(name)})`);
        const text = `${file.name} is uploaded. ${renamed}If it holds cases, use `;
        this.showNote(topic, text, call, ".");
      }
    } catch (error) {
      this.showNote(topic, `${file.name} was not uploaded. ${error.message}`);
    }
  }

  async check(pressed) {
    pressed.disabled = true;
    this.showNote("check", "Running your notebook from the top, in a new Python…");
    try {
      const [total, ...lines] = await check(
        this.app.serviceManager.kernels,
        this.panel.model.toJSON(),
      );
      const list = element("ul", {}, ...lines.map((line) => element("li", {}, line)));
      this.showNote("check", element("strong", {}, total), list);
    } catch (error) {
      this.showNote("check", `The check was stopped. ${error.message}`);
    } finally {
      pressed.disabled = false;
    }
  }
}
