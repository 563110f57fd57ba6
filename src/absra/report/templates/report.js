"use strict";
document.documentElement.classList.add("js");

function makeReplay(root) {
  const frames = JSON.parse(root.dataset.frames);
  const all = (selector) => [...root.querySelectorAll(selector)];
  const buttons = all(".timeline button");
  const [back, next] = all(".controls button");
  let current = 0;

  // Scrolls one box, and leaves the page where it is.
  function centre(box, item) {
    const outer = box.getBoundingClientRect();
    const inner = item.getBoundingClientRect();
    box.scrollLeft += inner.left + inner.width / 2 - outer.left - outer.width / 2;
    box.scrollTop += inner.top + inner.height / 2 - outer.top - outer.height / 2;
  }

  function highlight(figure, classes) {
    figure.querySelectorAll(".on").forEach((item) => item.classList.remove("on"));
    const items = classes.flatMap((name) => [...figure.getElementsByClassName(name)]);
    items.forEach((item) => item.classList.add("on"));
    if (items.length) centre(figure.querySelector(".canvas"), items[0]);
  }

  function show(step) {
    current = Math.max(0, Math.min(step, frames.length - 1));
    for (const items of [buttons, all(".story tbody tr")]) {
      items.forEach((item, index) => {
        if (index === current) item.setAttribute("aria-current", "step");
        else item.removeAttribute("aria-current");
      });
    }
    all(".captions p").forEach((caption, index) => (caption.hidden = index !== current));
    root.querySelector(".position").textContent = `Step ${current} of ${frames.length - 1}`;
    back.setAttribute("aria-disabled", current === 0);
    next.setAttribute("aria-disabled", current === frames.length - 1);
    centre(root.querySelector(".timeline"), buttons[current]);
    all(".pair").forEach((pair, index) => {
      const marks = frames[current][index];
      pair.classList.toggle("misled", marks.misled);
      highlight(pair.querySelector(".truth"), [`n${marks.truth}`, ...(marks.edge ? [marks.edge] : [])]);
      highlight(pair.querySelector(".belief"), marks.belief.map((node) => `n${node}`));
    });
  }

  const move = (by) => show(current + by);
  back.addEventListener("click", () => move(-1));
  next.addEventListener("click", () => move(1));
  buttons.forEach((button, index) => button.addEventListener("click", () => show(index)));
  show(0);
  return { root, move };
}

const replays = [...document.querySelectorAll(".replay")].map(makeReplay);

document.addEventListener("keydown", (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!by || !replays.length || event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.target.closest(".scroll, input, select")) return;
  (replays.find(({ root }) => root.parentElement.contains(event.target)) || replays[0]).move(by);
  event.preventDefault();
});

window.addEventListener("beforeprint", () => {
  document.querySelectorAll(".defences details").forEach((details) => (details.open = true));
  replays.forEach(({ move }) => move(Infinity));
});
