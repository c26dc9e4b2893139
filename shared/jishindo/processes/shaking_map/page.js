"use strict";
// The tables, and the prefecture filter, which lives in the address as `pref=43`.
const shownMap = (() => {
  const { CLASSES, classNames, measured, romanise, say, speed } = jishindo;
  const MOST_ROWS = 300;
  const root = document.documentElement, byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const items = (table) => table?.rows.map((row) => Object.fromEntries(table.columns.map((name, i) => [name, row[i]]))) ?? [];
  const [towns, sites, points] = [data.towns, data.sites, data.points].map(items);
  root.classList.toggle("drill", Boolean(byId("drill")));

  const nameOf = (item) => say(item.name_en ?? item.name, item.name) ?? `${item.lat}, ${item.lon}`;
  const word = (name) => say(...data.words[name]);
  const className = (label) => say(...classNames(label));
  const isReported = (item) => CLASSES.includes(item.reported_class);
  const isGuess = (item) => ["silent", "estimated"].includes(item.basis);
  const band = (item) => `${speed(item.low)}–${speed(item.high)}`;
  const guess = (item) => (item.label ? say(`est. ${className(item.label)}`, `推定${item.label}`) : say("unknown", "不明"));
  const bound = (item) => (item.reported_class && !isReported(item) ? say("JMA: 5− or more", "5弱以上未入電") : "");
  const describe = (item) => [
    `${item.rank ? say(`#${item.rank} `, `${item.rank}位 `) : ""}${nameOf(item)} (${word(item.basis)})`,
    item.sv !== null && `${speed(item.sv)} cm/s (${band(item)})`,
    isReported(item) && say(`Reported intensity ${className(item.reported_class)}`, `発表された震度 ${item.reported_class}`),
    isGuess(item) && `${say("Intensity:", "震度:")} ${guess(item)} ${bound(item)}`,
    item.rough && say("Placed at the centre of its municipality", "位置は市区町村の中心"),
  ].filter(Boolean).join("\n");

  // Only a class that was reported gets JMA's colour.
  const intensityCell = (item) => element(
    "td", "",
    isReported(item) && element("span", `class c${CLASSES.indexOf(item.reported_class)}`, className(item.reported_class)),
    !("area" in item) && item.basis === "measured" && ` ${measured(item.intensity)}`,
    ...(isGuess(item) && !(isReported(item) && CLASSES.indexOf(item.label) <= CLASSES.indexOf(item.reported_class)) ? [" ", element("span", "guess", guess(item)), " ", element("span", "basis", bound(item))] : []),
  );
  // The map is smooth, and can miss the ground around one strong meter.
  const residents = ({ residents_6_lower_or_more: count, label, reported_class: reported }) => {
    if (count === null) return "–";
    if (count >= 100) return Number(count.toPrecision(2)).toLocaleString("en");
    return count || [label, reported].some((each) => CLASSES.indexOf(each) >= CLASSES.indexOf("6弱")) ? say("few", "少数") : "0";
  };
  const row = (item) => {
    const where = [item.pref && say(...data.prefectures[item.pref]), item.municipality && say(romanise(data.romanised, data.prefectures[item.pref]?.[1], item.municipality), item.municipality)].filter(Boolean).join(" ");
    const silent = item.silent_sites > 0 && element("span", "mark", say(`${item.silent_sites} silent`, `未入電${item.silent_sites}`));
    const basis = "area" in item ? item.basis === "estimated" && sites.length > 0 && say("no report", "観測点の情報なし") : "rough" in item && word(item.basis);
    const made = element(
      "tr", item.area || item.lat ? "on-map" : "",
      element("td", "n", element("b", "", item.rank ?? "–")),
      element("td", "", element("b", "", nameOf(item)), " ", element("span", "quiet", where), " ", basis && element("span", "basis", basis), " ", silent,
        ...(item.marks ?? []).map((name) => element("span", "guess", word(name)))),
      item.sv === null ? element("td", "n", "–") : element("td", "n", element("b", "", speed(item.sv)), element("small", "", band(item))),
      intensityCell(item),
      "residents_6_lower_or_more" in item && element("td", "n", residents(item)),
    );
    if (made.className) made.onclick = () => map.show(item);
    return made;
  };

  const chooser = byId("prefecture"), views = [...document.querySelectorAll("[data-view]")];
  const codes = [...new Set(views.map((view) => view.dataset.view))];
  let wanted, chosen, lists;
  const fill = () => {
    for (const [id, list] of Object.entries(lists).filter(([id]) => byId(id))) {
      const sought = document.querySelector(`[data-finds=${id}]`)?.value.trim().toLowerCase() ?? "";
      const found = list.filter((item) => [item.name, item.name_en, item.municipality, ...(data.prefectures[item.pref] ?? [])].join(" ").toLowerCase().includes(sought));
      const body = byId(id).tBodies[0], left = found.length - MOST_ROWS + (data[id]?.total ?? 0) - (data[id]?.rows.length ?? 0);
      body.replaceChildren(...found.slice(0, MOST_ROWS).map(row));
      if (left > 0) body.append(element("tr", "", Object.assign(element("td", "quiet", say("Use Find for the rest. The CSV file has them all.", "残りは絞り込みで探せます。全件は CSV にあります。")), { colSpan: 5 })));
    }
    chooser.ariaLabel = say("Prefecture", "都道府県");
    // The figures of all must not pass for those of the prefecture that the address asks for.
    const missing = !chosen && Object.hasOwn(data.prefectures, wanted) && data.prefectures[wanted];
    byId("elsewhere").hidden = !missing;
    if (missing) byId("elsewhere").textContent = say(`This map has nothing in ${missing[0]}. It shows all prefectures.`, `この地図に${missing[1]}の情報はありません。すべての都道府県を表示しています。`);
    chooser.replaceChildren(...codes.map((code) => new Option(code ? say(...data.prefectures[code]) : say("All prefectures", "すべての都道府県"), code, false, code === chosen)));
  };
  const ranked = (list) => list.filter((item) => !chosen || item.pref === chosen).map((item, i) => Object.assign(item, { rank: item.sv === null ? null : i + 1 }));
  const fragment = () => location.hash.slice(1).split("&").filter(Boolean);
  const follow = () => {
    const asked = fragment().find((part) => part.startsWith("pref="))?.slice(5) ?? "all", code = codes.includes(asked) ? asked : "";
    if (asked === wanted) return;
    wanted = asked;
    chosen = code;
    for (const item of towns) item.rank = null;
    lists = { towns: ranked(towns), sites: ranked(sites), points: ranked(points) };
    lists.silent = lists.sites.filter((site) => site.basis === "silent");
    for (const view of views) view.hidden = view.dataset.view !== chosen;
    byId("silent-section")?.toggleAttribute("hidden", !lists.silent.length);
    fill();
    map.choose(chosen, lists.towns);
  };
  const choosePrefecture = (code) => {
    // With no fragment at all, the browser would load the page again.
    location.replace(`#${[...fragment().filter((part) => !part.startsWith("pref=")), `pref=${code || "all"}`].join("&")}`);
    follow();
  };
  chooser.onchange = () => {
    choosePrefecture(chooser.value);
    if (parent !== window) parent.postMessage({ prefecture: chooser.value }, "*");
  };

  const map = shakingMap({ data, towns, sites, points, outlines: JSON.parse(byId("outlines").textContent), describe, nameOf });
  follow();
  addEventListener("hashchange", follow);
  document.addEventListener("language", fill);
  for (const input of document.querySelectorAll("[data-finds]")) input.oninput = fill;
  for (const button of document.querySelectorAll(".to-silent")) button.onclick = () => byId("silent-section").scrollIntoView();
  for (const event of ["beforeprint", "afterprint"]) {
    addEventListener(event, () => (root.classList.toggle("printing", event === "beforeprint"), map.resized()));
  }
  return { ...map, choosePrefecture };
})();
