"use strict";
// Inside an earthquake's page, tells that page how the reader has left the report, and takes that up from the report before.
if (document.documentElement.classList.contains("embedded")) {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const byKey = (selector, key, value) => Object.fromEntries(all(selector).map((each) => [key(each), value(each)]));

  const tell = () => {
    const state = {
      view: shownMap.view(),
      measure: document.querySelector("[name=measure]:checked").value,
      sought: byKey("[data-finds]", (input) => input.dataset.finds, (input) => input.value),
      open: byKey("details", (each) => each.id, (each) => each.open),
      scrolled: byKey(".scroll > table", (table) => table.id, (table) => table.parentElement.scrollTop),
      typingIn: document.activeElement.dataset.finds,
    };
    parent.postMessage({ state }, "*");
  };
  // Later, since the map is moved before it knows whether the reader did so.
  const tellSoon = () => setTimeout(tell);
  for (const name of ["input", "change", "toggle", "scroll", "focusin"]) document.addEventListener(name, tellSoon, true);
  shownMap.onMove(tellSoon);

  const restore = ({ view, measure, sought = {}, open = {}, scrolled = {}, typingIn }, hasFocus) => {
    for (const input of all("[name=measure]")) if (input.value === measure && !input.checked) (input.checked = true), input.onchange();
    for (const input of all("[data-finds]")) {
      const text = sought[input.dataset.finds] ?? "";
      if (input.value !== text) (input.value = text), input.oninput();
      if (hasFocus && input.dataset.finds === typingIn) input.focus({ preventScroll: true });
    }
    for (const each of all("details")) each.open = Boolean(open[each.id]);
    for (const table of all(".scroll > table")) table.parentElement.scrollTop = scrolled[table.id] ?? 0;
    if (view) shownMap.setView(view);
  };
  addEventListener("message", ({ source, data }) => {
    if (source !== parent) return;
    if (data.prefecture) shownMap.choosePrefecture(data.prefecture);
    if (!data.state) return;
    restore(data.state, data.focus);
    const drawn = () => parent.postMessage({ drawn: true, height: document.documentElement.getBoundingClientRect().height }, "*");
    // A tab that is out of sight draws no frames.
    const late = setTimeout(drawn, 1000);
    requestAnimationFrame(() => requestAnimationFrame(() => (clearTimeout(late), drawn())));
  });
}
