"use strict";
// What the reports and the web pages share: the language, the intensity classes, and how numbers are written.
const jishindo = {
  say: (en, ja) => (document.documentElement.lang === "ja" ? ja : en),
  CLASSES: ["0", "1", "2", "3", "4", "5弱", "5強", "6弱", "6強", "7"],
  // In English and in Japanese.
  classNames: (label) => [label.replace("弱", "−").replace("強", "+"), label],
  speed: (value) => value.toFixed(value < 10 ? 1 : 0),
  // Rounded, 6.497 would read as the next class.
  measured: (intensity) => (Math.floor(intensity * 100 + 1e-6) / 100).toFixed(2).replace(/0$/, ""),
};

{
  const root = document.documentElement;
  const speak = (language) => {
    root.lang = language.startsWith("ja") ? "ja" : "en";
    document.dispatchEvent(new Event("language"));
  };
  const stored = (action) => {
    try {
      return action(localStorage);
    } catch {
      // Storage is switched off, as in a served report, so the choice lasts for this page only.
    }
  };
  document.addEventListener("click", ({ target }) => {
    if (!target.closest?.("#language")) return;
    speak(jishindo.say("ja", "en"));
    stored((storage) => storage.setItem("language", root.lang));
  });
  // Inside a job's page, that page has the heading and the switch, and makes room for the report.
  const embedded = /^#embedded-(\w+)/.exec(location.hash);
  speak(embedded?.[1] ?? stored((storage) => storage.getItem("language")) ?? navigator.languages.find((each) => /^(en|ja)\b/.test(each)) ?? "en");
  if (embedded) {
    root.classList.add("embedded");
    addEventListener("message", ({ source, data }) => {
      if (source !== parent) return;
      if (data.font) document.fonts.add(new FontFace(data.font.family, data.font.bytes, data.font));
      else speak(String(data.language));
    });
    new ResizeObserver(() => parent.postMessage({ height: root.getBoundingClientRect().height }, "*")).observe(root);
  }
  for (const input of document.querySelectorAll("input[data-filters]")) {
    input.oninput = () => {
      const table = document.getElementById(input.dataset.filters);
      table.classList.toggle("filtered", input.value.trim() !== "");
      for (const row of table.tBodies[0].rows) {
        row.hidden = !row.textContent.includes(input.value.trim());
      }
    };
  }
}
