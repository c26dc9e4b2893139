"use strict";
{
  const root = document.documentElement;
  const speak = (language) => {
    root.lang = language.startsWith("ja") ? "ja" : "en";
    document.dispatchEvent(new Event("language"));
  };
  document.getElementById("language").onclick = () => speak(root.lang === "ja" ? "en" : "ja");
  // Inside a job's page, that page has the heading and the switch, and makes room for the report.
  const embedded = /^#embedded-(\w+)/.exec(location.hash);
  speak(embedded?.[1] ?? navigator.language);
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
