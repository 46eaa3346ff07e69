// Our additions to JupyterLite. It opens no notebook until `activate` has finished.
import { Bar } from "./bar.js";
import { preserveUploadedBytes } from "./files.js";
import { styleOutputs } from "./outputs.js";
import { compareWithPublished } from "./saved_copies.js";

const TIMEOUT_MS = 10_000;

// Python sees the reader's files through a service worker, but only if that is running before the
// kernel starts. On a first visit it may not be.
async function pythonCanSeeFiles(serviceWorkers) {
  if (!navigator.serviceWorker) return false;
  const running = async () => {
    await serviceWorkers.ready;
    const worker = (await navigator.serviceWorker.ready).active;
    if (worker.state !== "activated") {
      await new Promise((resolve) => worker.addEventListener("statechange", resolve));
    }
    return true;
  };
  const givenUp = new Promise((resolve) => setTimeout(resolve, TIMEOUT_MS, false));
  return Promise.race([running().catch(() => false), givenUp]);
}

export const plugin = (Widget, IServiceWorkerManager) => ({
  id: "epibook:notebooks",
  description: "Uploads, checks, saved copies and the look of the book's outputs.",
  autoStart: true,
  requires: [IServiceWorkerManager],

  async activate(app, serviceWorkers) {
    const { contents } = app.serviceManager;
    preserveUploadedBytes(contents);
    const path = new URLSearchParams(location.search).get("path");
    if (!path || document.body.dataset.notebook !== "notebooks") return;
    const [seesFiles, copy] = await Promise.all([
      pythonCanSeeFiles(serviceWorkers),
      compareWithPublished(contents, path),
    ]);
    app.shell.currentChanged.connect(async function onOpened() {
      const panel = app.shell.currentWidget;
      if (!panel?.sessionContext) return;
      app.shell.currentChanged.disconnect(onOpened);
      await panel.context.ready;
      styleOutputs(panel, contents);
      new Bar(app, panel, new Widget()).showOpeningNotes(copy, seesFiles);
    });
  },
});
