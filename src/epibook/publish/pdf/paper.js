// Prepares the joined book. The browser prints once it has loaded, so nothing here may wait.
(() => {
  "use strict";

  const settings = (window.MathJax ??= {});
  settings.startup = { ...settings.startup, typeset: false };
  settings.svg = { scale: 0.92, ...settings.svg };
  settings.options = { ...settings.options, menuOptions: { settings: { assistiveMml: false } } };

  function typesetMaths() {
    window.MathJax.typeset();
    // A formula is a drawing, and its TeX is what a screen reader is given.
    for (const { math, typesetRoot } of window.MathJax.startup.document.math) {
      typesetRoot.querySelector("svg")?.setAttribute("aria-label", math.trim());
    }
  }

  // Paper does not scroll, so what is too wide is made smaller.
  function shrinkToFit() {
    const boxes = ".epibook-scroll, .pst-scrollable-table-container, .output.text_html, div.math";
    const tooWide = [...document.querySelectorAll(boxes)]
      .filter((box) => box.scrollWidth > box.clientWidth + 1 && !box.querySelector(boxes))
      .map((box) => [box, (0.99 * box.clientWidth) / box.scrollWidth]);
    for (const [box, scale] of tooWide) box.style.zoom = scale;
  }

  // Forbid page breaks within short blocks. Doing so for long ones would leave large gaps.
  function keepShortBlocksWhole() {
    const blocks = [
      ".admonition, .cell_input, div.highlight, .literal-block-wrapper",
      "figure:has(table), .pst-scrollable-table-container",
    ];
    const maxHeight = document.querySelector(".epibook-title-page").offsetHeight / 3;
    const short = [...document.querySelectorAll(blocks.join())].filter(
      (x) => x.offsetHeight < maxHeight,
    );
    for (const block of short) block.classList.add("epibook-whole");
  }

  window.addEventListener("load", () => {
    typesetMaths();
    shrinkToFit();
    keepShortBlocksWhole();
    document.title = document.querySelector(".epibook-title").textContent;
  });
})();
