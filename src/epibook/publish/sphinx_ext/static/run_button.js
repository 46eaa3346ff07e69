// JupyterLite cannot start from a file, so there the button says what to do instead.
document.addEventListener("DOMContentLoaded", () => {
  "use strict";

  if (location.protocol !== "file:") return;
  for (const box of document.querySelectorAll(".epibook-run")) {
    const advice = box.querySelector(".epibook-run-advice");
    for (const button of box.querySelectorAll(".epibook-run-button")) {
      button.href = "#";
      button.removeAttribute("target");
      button.addEventListener("click", (event) => {
        event.preventDefault();
        advice.hidden = false;
        advice.focus();
      });
    }
  }
});
