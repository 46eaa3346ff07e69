// The reader's own files: in and out of the browser's storage.
import { element } from "./site.js";

// Uploaded notebooks have their own folder, since an assignment may share a chapter's name.
const OWN_NOTEBOOKS = "my-notebooks";

const exists = (contents, path) =>
  contents.get(path).then(
    () => true,
    () => false,
  );
const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

export async function unusedPath(contents, wanted) {
  let path = wanted;
  for (let count = 2; await exists(contents, path); count++) {
    path = wanted.replace(/(\.[^./]*)?$/, `-${count}$1`);
  }
  return path;
}

function isUtf8(base64) {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytesOf(base64));
    return true;
  } catch {
    return false;
  }
}

// JupyterLite reads every uploaded .csv or .txt as UTF-8, which spoils a file in Windows-1252 or
// UTF-16. It decides by the model's `name`, so drop that, and it stores the bytes unchanged.
export function preserveUploadedBytes(contents) {
  const save = contents.save.bind(contents);
  contents.save = (path, model) => {
    const wouldSpoil = model?.format === "base64" && !model.chunk && !isUtf8(model.content);
    const copy = { ...model };
    if (wouldSpoil) delete copy.name;
    return save(path, copy);
  };
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () =>
      resolve(
        reader.result
          .split(",")
          .pop()
          .replace(/^data:$/, ""),
      );
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

async function notebookIn(file) {
  const notebook = await file
    .text()
    .then(JSON.parse)
    .catch(() => undefined);
  if (!Array.isArray(notebook?.cells)) throw new Error("It is damaged, or is not a notebook.");
  return notebook;
}

// Put a notebook among the reader's own, and any other file in `folder`. Nothing is overwritten.
export async function upload(contents, file, folder) {
  if (file.name.endsWith("-kit.zip")) throw new Error("Unpack it, and upload the .ipynb inside.");
  const isNotebook = /\.ipynb$/i.test(file.name);
  const model = isNotebook
    ? { type: "notebook", format: "json", content: await notebookIn(file) }
    : { type: "file", format: "base64", content: await base64Of(file) };
  if (isNotebook && !(await exists(contents, OWN_NOTEBOOKS))) {
    await contents.rename((await contents.newUntitled({ type: "directory" })).path, OWN_NOTEBOOKS);
  }
  // JupyterLite takes % for an escape, and what comes before a colon for a drive.
  const safe = file.name.replace(/[%:]/g, "_").replace(/\.ipynb$/i, ".ipynb");
  const place = isNotebook ? OWN_NOTEBOOKS : folder;
  const path = await unusedPath(contents, place ? `${place}/${safe}` : safe);
  const name = path.split("/").pop();
  await contents.save(path, { ...model, name, path });
  return { path, name, isNotebook };
}

export async function download(contents, path) {
  const { content, format, name } = await contents.get(path, { content: true });
  const asBytes = { base64: bytesOf, json: (value) => JSON.stringify(value, null, 1) }[format];
  const href = URL.createObjectURL(new Blob([asBytes ? asBytes(content) : content]));
  element("a", { href, download: name }).click();
}
