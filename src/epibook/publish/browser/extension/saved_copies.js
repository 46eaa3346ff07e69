// JupyterLite opens the copy in the browser's storage, if it has one, whatever the site now holds.
import { unusedPath } from "./files.js";
import { root } from "./site.js";

const PAUSE_MS = { idle: 700, busy: 5000 }; // a run changes the notebook all the time

async function digest({ cells }) {
  const text = cells.map((cell) => [cell.source].flat().join("")).join("\0");
  const hash = await crypto.subtle?.digest("SHA-256", new TextEncoder().encode(text));
  return hash && [...new Uint8Array(hash)].map((n) => n.toString(16).padStart(2, "0")).join("");
}

async function publishedEdition(path) {
  const address = new URL(`files/${path.split("/").map(encodeURIComponent).join("/")}`, root);
  const response = await fetch(address, { cache: "no-cache" });
  return response.ok ? (await response.json()).metadata.epibook_edition : undefined;
}

// What is about to open: "published", "edited", "outdated" (edited, from an older edition),
// "other" (a file of the reader's with the same name) or "own" (the site has no such file).
// An older copy in which the reader has changed nothing is dropped.
export async function compareWithPublished(contents, path) {
  const published = await publishedEdition(path).catch(() => undefined);
  const saved = published && (await contents.get(path, { content: true }).catch(() => undefined));
  if (!saved) return "own";
  const edition = saved.content?.metadata?.epibook_edition;
  if (!edition) return "other";
  // Only a copy in the browser's storage has a date.
  if (saved.last_modified && (await digest(saved.content)) !== edition.text) {
    return edition.text === published.text ? "edited" : "outdated";
  }
  if (edition.text !== published.text || edition.software !== published.software) {
    await contents.delete(path);
  }
  return "published";
}

// Save soon after each change, and return a function that saves at once. JupyterLab's own autosave
// is not used, since it marks a change made during a save as saved.
export function startAutosave(context) {
  let [changes, timer, last] = [0, undefined, Promise.resolve()];
  function save() {
    clearTimeout(timer);
    timer = undefined;
    const next = async () => {
      const before = changes;
      await context.save();
      if (changes !== before) context.model.dirty = true;
    };
    return (last = last.then(next, next));
  }
  context.model.contentChanged.connect(() => {
    changes++;
    timer ??= setTimeout(
      save,
      PAUSE_MS[context.sessionContext.kernelDisplayStatus] ?? PAUSE_MS.idle,
    );
  });
  return save;
}

// Rename the reader's copy, so that it stops hiding the site's notebook. Returns the new path.
export async function renameOwnCopy(context, contents) {
  const day = new Date().toLocaleDateString("sv"); // year, month, day
  const path = await unusedPath(contents, context.path.replace(/\.ipynb$/, `-mine-${day}.ipynb`));
  await context.rename(path.split("/").pop());
  return path;
}
