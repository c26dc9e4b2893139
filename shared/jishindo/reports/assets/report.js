"use strict";
// What the reports and the web pages share: the language, the intensity classes, how numbers are written, and the maps' basis.
const jishindo = {
  say: (en, ja) => (document.documentElement.lang === "ja" ? ja : en),
  CLASSES: ["0", "1", "2", "3", "4", "5弱", "5強", "6弱", "6強", "7"],
  // In English and in Japanese.
  classNames: (label) => [label.replace("弱", "−").replace("強", "+"), label],
  speed: (value) => value.toFixed(value < 10 ? 1 : 0),
  // Rounded, 6.497 would read as the next class.
  measured: (intensity) => (Math.floor(intensity * 100 + 1e-6) / 100).toFixed(2).replace(/0$/, ""),
  // `names` is romanised.json. A name whose reading is not known stays as it is.
  romanise: (names, prefecture, municipality = "") => {
    const found = names[prefecture]?.[municipality];
    return typeof found === "string" ? found : municipality || prefecture || "";
  },
  // Messages name an input as a program would. In Japanese the form's label stands in its place.
  // Only in a message is a bare word taken for such a name, since other text may be the user's own.
  withLabels(words, isMessage = false) {
    const labels = (jishindo.labels ??= new Map(Object.entries(JSON.parse(document.getElementById("labels").textContent))));
    // Some inputs share a name with a file's column, which must be typed as it is.
    const isAboutColumns = words.textContent.includes("列");
    for (const text of isMessage ? [...words.childNodes].filter((node) => node.data) : []) {
      const parts = text.data.split(/(?<![!-~「])([a-z][a-z\d_]+)(?=[:=]|[^!-~」]|$)/);
      text.replaceWith(...parts.map((part, i) => (i % 2 && labels.has(part) ? Object.assign(document.createElement("code"), { textContent: part }) : part)));
    }
    words.normalize();
    for (const code of words.querySelectorAll("code")) {
      const { previousSibling: before, nextSibling: after, textContent: name } = code;
      if (!labels.has(name)) continue;
      // In brackets, it only repeats the words before it.
      if (before?.data?.endsWith("（") && /^[）。]/.test(after?.data)) {
        [before.data, after.data] = [after.data[0] === "）" ? before.data.slice(0, -1) : before.data, after.data.slice(1)];
        code.remove();
      } else if (!isAboutColumns) code.replaceWith(Object.assign(document.createElement("span"), { title: `\`${name}\``, textContent: `「${labels.get(name)}」` }));
    }
    return words;
  },

  retitle() {
    const heading = document.querySelector("h1").cloneNode(true);
    for (const other of heading.querySelectorAll(jishindo.say(".ja", ".en"))) other.remove();
    document.title = `${heading.textContent} | jishindo`;
  },

  baseMap() {
    const map = L.map("map", { preferCanvas: true, fadeAnimation: false, attributionControl: false, zoomSnap: 0.25, minZoom: 4, maxZoom: 12 });
    L.control.scale({ imperial: false }).addTo(map);
    const translate = () => {
      for (const [name, ...words] of [["control-zoom-in", "Zoom in", "拡大"], ["control-zoom-out", "Zoom out", "縮小"], ["popup-close-button", "Close", "閉じる"]]) {
        for (const button of document.querySelectorAll(`.leaflet-${name}`)) button.title = button.ariaLabel = jishindo.say(...words);
      }
    };
    translate();
    document.addEventListener("language", translate);
    return map.on("popupopen", translate);
  },
  NO_DATA: "#d5d7d9",
  SV_STARTS: [0, 10, 25, 50, 100, 200, 400],
  SV_COLOURS: ["#fffde4", "#fee9a0", "#fec45f", "#fb9238", "#e8502a", "#b3102b", "#5c0030"],
  // The style sheet has them.
  classColours: () =>
    jishindo.CLASSES.map((_, index) => {
      const probe = document.body.appendChild(Object.assign(document.createElement("i"), { className: `c${index}` }));
      const fill = getComputedStyle(probe).getPropertyValue("--fill");
      probe.remove();
      return fill;
    }),
  // Each municipality's `code`, `name` and `rings`, and the edges that two prefectures share.
  decodeOutlines(outlines) {
    const edges = new Map(), borders = [];
    const decode = (ring, prefecture) => {
      const points = [];
      for (let i = 0, x = 0, y = 0; i < ring.length; i += 2) points.push([(y += ring[i + 1]) / 1000, (x += ring[i]) / 1000]);
      points.forEach((point, i) => {
        const next = points[(i + 1) % points.length];
        const key = Math.round((point[0] + next[0]) * 1000) * 1e6 + Math.round((point[1] + next[1]) * 1000);
        if ((edges.get(key) ?? prefecture) !== prefecture) borders.push([point, next]);
        edges.set(key, prefecture);
      });
      return points;
    };
    const areas = outlines.map(([code, name, polygons]) => {
      const rings = polygons.map((polygon) => polygon.map((ring) => decode(ring, code.slice(0, 2))));
      // The mainland first, since a label goes to the first polygon.
      return { code, name, rings: rings.sort((a, b) => b[0].length - a[0].length) };
    });
    return { areas, borders };
  },
};

{
  const root = document.documentElement;
  const speak = (language) => {
    root.lang = language.startsWith("ja") ? "ja" : "en";
    if (document.querySelector("header h1")) jishindo.retitle();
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
    root.classList.toggle("live", location.hash.includes("&live"));
    addEventListener("message", ({ source, data }) => {
      if (source !== parent) return;
      if (data.font) document.fonts.add(new FontFace(data.font.family, data.font.bytes, data.font));
      if (data.language) speak(String(data.language));
    });
    new ResizeObserver(() => parent.postMessage({ height: root.getBoundingClientRect().height }, "*")).observe(root);
  }
  // The web pages load this script before their words.
  const label = () => document.querySelectorAll("span.ja:has(code), .warnings span.ja").forEach((words) => jishindo.withLabels(words, Boolean(words.closest(".warnings"))));
  document.addEventListener("DOMContentLoaded", label);
  for (const input of document.querySelectorAll("input[data-filters]")) {
    input.oninput = () => {
      const table = document.getElementById(input.dataset.filters);
      table.classList.toggle("filtered", input.value.trim() !== "");
      for (const row of table.tBodies[0].rows) {
        row.hidden = !row.textContent.toLowerCase().includes(input.value.trim().toLowerCase());
      }
    };
  }
}
