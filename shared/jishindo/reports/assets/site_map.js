"use strict";
// The map of a site estimate, in the report and on the web page. Towns have an `area` code, and sites a `place`.
function siteMap({ towns, sites, outlines, romanised, onPick = () => {} }) {
  const { CLASSES, NO_DATA, SV_COLOURS, SV_STARTS, classColours, classNames, decodeOutlines, measured, romanise, say, speed } = jishindo;
  // Users' text enters the page here alone, and as text.
  const element = (tag, text = "") => Object.assign(document.createElement(tag), { textContent: text });

  const className = (label) => say(...classNames(label));
  const CLASS_COLOURS = classColours();
  const bySv = () => document.querySelector("input[name=measure]:checked").value === "sv";
  const colour = (items) => bySv()
    ? SV_COLOURS[SV_STARTS.filter((start) => items[0].sv >= start).length - 1]
    : CLASS_COLOURS[Math.max(...items.map((item) => CLASSES.indexOf(item.label)))];
  const nameOf = (item) => say(item.nameEn ?? item.name, item.name) ?? "";
  const describe = (item) =>
    `${say(`#${item.rank}`, `${item.rank}位`)} ${nameOf(item)}\n` +
    `${speed(item.sv)} cm/s (${speed(item.low)}–${speed(item.high)})  ` +
    `${item.siteIntensity == null ? say("intensity ", "震度") : say("highest intensity ", "最大震度")}${className(item.label)} (${measured(item.intensity)})` +
    (item.siteIntensity < item.intensity ? `\n${say("intensity at the strongest site: ", "速度応答が最大の観測点の計測震度: ")}${measured(item.siteIntensity)}` : "");

  const map = jishindo.baseMap();

  const townsIn = new Map();
  for (const town of towns) townsIn.set(town.area, [...(townsIn.get(town.area) ?? []), town]);

  // A meter speaks for the ground around it. Only where its place is not known does its whole municipality take a tint.
  const REACH_M = 5000, SOMEWHERE = { fillOpacity: 0.45, color: "#1b2430", weight: 1.2, dashArray: "4 3" };
  const placed = new Set(sites.map((site) => `${site.sv} ${site.intensity}`));
  const { areas, borders } = decodeOutlines(outlines), shapes = new Map(), painted = [];
  for (const { code, name, rings } of areas) {
    const shape = L.polygon(rings, { color: "#8d949c", weight: 0.5, fillColor: NO_DATA, fillOpacity: 1 }).addTo(map);
    const items = townsIn.get(code);
    const tip = () => element("div", items ? items.slice(0, 8).map(describe).join("\n") : `${say(romanise(romanised, Object.keys(romanised)[code.slice(0, 2) - 1], name), name)} ${say("no data", "データなし")}`);
    shape.bindTooltip(tip, { sticky: true });
    if (items) shape.on("click", () => choose(items[0]));
    if (items && !placed.has(`${items[0].sv} ${items[0].siteIntensity}`)) painted.push([shape.setStyle(SOMEWHERE), items]);
    shapes.set(code, shape);
  }
  const discs = [...sites].reverse().map((site) => [L.circle(site.place, { radius: REACH_M, stroke: false, fillOpacity: 1, interactive: false }).addTo(map), [site]]);
  painted.push(...discs);
  L.polyline(borders, { color: "#39414b", weight: 1.2, interactive: false }).addTo(map);
  const dots = [...sites].reverse().map((site) => {
    const dot = L.circleMarker(site.place, { color: "#1b2430", fillOpacity: 1 }).addTo(map);
    painted.push([dot.bindTooltip(() => element("div", describe(site))).on("click", () => choose(site)), [site]]);
    return dot;
  });

  const paint = () => {
    for (const [layer, items] of painted) layer.setStyle({ fillColor: colour(items) });
    const steps = bySv()
      ? SV_STARTS.map((start, i) => [SV_COLOURS[i], i + 1 < SV_STARTS.length ? `${start}–${SV_STARTS[i + 1]}` : `≥ ${start} cm/s`])
      : CLASSES.map((label, i) => [CLASS_COLOURS[i], className(label)]);
    document.getElementById("legend").replaceChildren(element("b", bySv() ? say("Sv 1-2 s", "速度応答") : say("Intensity", "震度")), ...[...steps, [NO_DATA, say("no data", "データなし")]].map(([fill, text]) => {
      const item = element("span", text), swatch = element("i");
      swatch.style.background = fill;
      item.prepend(swatch);
      return item;
    }));
  };

  const mainland = (code) => L.latLngBounds(shapes.get(code).getLatLngs()[0][0]);

  // Name the strongest municipalities in view, as many as fit without overlapping.
  let isRanked;
  const labels = L.layerGroup().addTo(map);
  const relabel = () => {
    labels.clearLayers();
    const taken = [];
    let highest;
    for (const [code, [town]] of townsIn) {
      if (taken.length >= 20) break;
      const centre = code && mainland(code).getCenter();
      if (!centre || !map.getBounds().contains(centre) || !isRanked(town)) continue;
      if (taken.length >= 5 && town.sv < highest / 8) break;
      highest ??= town.sv;
      const text = `${town.rank} ${nameOf(town)}`, at = map.latLngToContainerPoint(centre), half = Math.min(120, (/[^ -~]/.test(text) ? 5.5 : 3.4) * text.length), size = map.getSize();
      // The strongest may move aside. A label cut by the edge would show another rank.
      const shifts = taken.length < 5 ? [[0, 0], [0, -19], [0, 19], [half, 0], [-half, 0]] : [[0, 0]];
      const fits = ({ x, y }) => x > half && x < size.x - half && y > 10 && y < size.y - 10 &&
        !taken.some(([other, width]) => Math.abs(other.x - x) < half + width && Math.abs(other.y - y) < 19);
      const spot = shifts.map((shift) => at.add(shift)).find(fits);
      if (!spot) continue;
      taken.push([spot, half]);
      const icon = L.divIcon({ className: "place", html: element("span", text), iconSize: [0, 0], iconAnchor: at.subtract(spot) });
      L.marker(centre, { icon, interactive: false, keyboard: false }).addTo(labels);
    }
  };
  map.on("moveend", relabel);
  map.on("zoomend", () => {
    const radius = Math.max(1, Math.min(6, map.getZoom() - 5));
    // Seen from afar, full outlines would black out a city.
    for (const dot of dots) {
      // setStyle would fail at the first zoom, which comes before the dots are placed.
      dot.options.weight = 0.8 * Math.min(1, radius / 4);
      dot.setRadius(radius);
    }
  });

  const pop = (item) => {
    L.popup({ autoPan: false }).setLatLng(item.place ?? mainland(item.area).getCenter()).setContent(element("div", describe(item))).openOn(map);
  };
  const choose = (item) => (pop(item), onPick(item));

  const strongest = (items) => items.filter((item, i) => i < 3 || item.sv > items[0].sv / 6);
  // What was last framed, until the map is moved.
  let framed;
  map.on("movestart", () => (framed = null));
  const fit = (view, maxZoom) => (map.fitBounds(view, { maxZoom, animate: false }), (framed = [view, maxZoom]));
  // Fits the strongest of the items that pass.
  const frame = (passes) => {
    isRanked = passes;
    const view = L.latLngBounds(strongest(sites.filter(passes)).map((site) => site.place));
    for (const town of strongest(towns.filter((each) => each.area && passes(each)))) view.extend(mainland(town.area));
    if (view.isValid()) fit(view.pad(0.04), 10);
  };
  frame(() => true);
  paint();

  document.addEventListener("language", () => (paint(), relabel(), map.closePopup()));
  for (const input of document.querySelectorAll("input[name=measure]")) input.onchange = paint;
  let tiles;
  return {
    frame,
    show(item) {
      if (item?.place) map.setView(item.place, Math.max(10, map.getZoom()), { animate: false });
      else if (item?.area) map.fitBounds(mainland(item.area), { maxZoom: 10, animate: false });
      else return map.closePopup();
      pop(item);
    },
    resized() {
      const wanted = framed ?? [map.getBounds()];
      map.closePopup().invalidateSize({ animate: false });
      fit(...wanted);
    },
    // Under the municipalities, which then let it through.
    background(source) {
      tiles?.forEach((each) => each.remove());
      const credit = Object.assign(L.control({ position: "bottomright" }), { onAdd: () => Object.assign(element("div", source.credit), { className: "leaflet-control-attribution" }) });
      tiles = source ? [L.tileLayer(source.url).addTo(map), credit.addTo(map)] : null;
      for (const shape of shapes.values()) if (!shape.options.dashArray) shape.setStyle({ fillOpacity: source ? 0 : 1 });
      for (const [disc] of discs) disc.setStyle({ fillOpacity: source ? 0.35 : 1 });
    },
  };
}
