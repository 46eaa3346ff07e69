// Makes each table, listing or formula a tab stop while it overflows, so that the arrow keys can
// scroll it. The theme does not do so for formulas, or when a folded section opens.
(() => {
  "use strict";

  const BOXES = [
    "pre",
    ".output",
    ".epibook-scroll",
    ".pst-scrollable-table-container",
    "span.math",
    "div.math > mjx-container",
  ].join();

  function scrolls(box) {
    const { overflowX, overflowY } = getComputedStyle(box);
    // A formula is clipped until it is a tab stop.
    return (
      (box.scrollWidth > box.clientWidth && /auto|scroll|clip/.test(overflowX)) ||
      (box.scrollHeight > box.clientHeight + 1 && /auto|scroll/.test(overflowY))
    );
  }

  function setTabStops(article) {
    const shown = [...article.querySelectorAll(BOXES)].filter((x) => x.checkVisibility?.() ?? true);
    for (const [box, isStop] of shown.map((box) => [box, scrolls(box)])) {
      if (isStop) box.tabIndex = 0;
      else if (box !== document.activeElement) box.removeAttribute("tabindex");
    }
  }

  window.addEventListener("load", async () => {
    const article = document.querySelector("article");
    if (!article) return;
    await window.MathJax?.startup?.promise;
    setTabStops(article);
    // Look again when the article changes size, as it does with the window or when a section opens.
    // Ignore changes in a lab's height, since measuring every box would slow its sliders.
    const labs = [...article.querySelectorAll(".epibook-lab")];
    const heightOf = (element) => element.getBoundingClientRect().height;
    let timer, seen;
    new ResizeObserver(() => {
      const width = article.clientWidth;
      const height = labs.reduce((rest, lab) => rest - heightOf(lab), heightOf(article));
      if (width === seen?.width && Math.abs(height - seen.height) < 1) return;
      seen = { width, height };
      clearTimeout(timer);
      timer = setTimeout(() => setTabStops(article), 150);
    }).observe(article);
  });
})();
