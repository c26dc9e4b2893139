"use strict";
{
  const root = document.documentElement;
  root.lang = navigator.language.startsWith("ja") ? "ja" : "en";
  document.getElementById("language").onclick = () => {
    root.lang = root.lang === "ja" ? "en" : "ja";
    document.dispatchEvent(new Event("language"));
  };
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
