"use strict";
// Users' text enters the page here alone, and as text.
const element = (tag, className = "", ...children) => {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter((child) => child || child === 0));
  return made;
};

// The mesh, the stations and the epicentre. `describe` gives a station's or a municipality's words.
function shakingMap({ data, towns, sites, points, outlines, describe, nameOf }) {
  const { CLASSES, NO_DATA, SV_COLOURS, classColours, classNames, decodeOutlines, romanise, say } = jishindo;
  const CLASS_COLOURS = classColours();
  const bySv = () => document.querySelector("input[name=measure]:checked").value === "sv";
  const svStep = (sv) => data.sv_starts.findLastIndex((start) => sv >= start);
  const svRange = (step) => (step + 1 < data.sv_starts.length ? `${data.sv_starts[step]}–${data.sv_starts[step + 1]}` : `${data.sv_starts[step]}–`);
  const colour = (item) => (bySv() ? SV_COLOURS[svStep(item.sv)] : CLASS_COLOURS[CLASSES.indexOf(item.label)]);

  const map = jishindo.baseMap().setView([36, 138], 5);
  map.createPane("land").style.zIndex = 100;
  const onLand = L.canvas({ pane: "land" });

  // The mesh. report.py says how a cell is coded.
  const { bounds: [west, south, east, north], shape: [rows, columns], runs } = data.mesh;
  const cells = new Uint8Array(rows * columns);
  for (let i = 0, at = 0; i < runs.length; i += 2) cells.fill(runs[i], at, (at += runs[i + 1]));
  const rowAt = (lat) => Math.floor(((north - lat) / (north - south)) * rows);
  const columnAt = (lon) => Math.floor(((lon - west) / (east - west)) * columns);
  const cell = (row, column) => (column >= 0 && column < columns && cells[row * columns + column]) || 0;
  const decoded = (code) => ({ label: CLASSES[(code & 15) - 1], sv: data.sv_starts[(code >> 4) & 7], unsure: code > 127 });
  const mesh = L.gridLayer({ bounds: [[south, west], [north, east]] });
  mesh.createTile = ({ x, y, z }) => {
    const tile = Object.assign(element("canvas"), { width: 256, height: 256 }), image = new ImageData(256, 256);
    const places = Array.from({ length: 256 }, (_, i) => map.unproject([x * 256 + i + 0.5, y * 256 + i + 0.5], z));
    const across = places.map(({ lng }) => columnAt(lng)), inks = [];
    const ink = (code) => (inks[code] ??= [...colour(decoded(code)).match(/\w\w/g).map((pair) => parseInt(pair, 16)), 255]);
    places.forEach(({ lat }, down) => across.forEach((column, right) => {
      const code = cell(rowAt(lat), column);
      // Hatching lets the grey land through, and keeps the colour: an uncertain place must not look calm.
      if (code && !(code > 127 && (down + right) % 8 < 2)) image.data.set(ink(code), 4 * (256 * down + right));
    }));
    tile.getContext("2d").putImageData(image, 0, 0);
    return tile;
  };
  const aboutCell = ({ lat, lng }) => {
    const code = cell(rowAt(lat), columnAt(lng)), { label, sv, unsure } = decoded(code);
    if (!code) return "";
    return `\n${say("Estimated here: intensity ", "この場所の推定: 震度")}${say(...classNames(label))}, ${svRange(svStep(sv))} cm/s${unsure ? say(" (uncertain)", "（不確か）") : ""}`;
  };

  const shapes = new Map(), townIn = new Map(towns.map((town) => [town.area, town]));
  const { areas, borders } = decodeOutlines(outlines);
  const tip = L.tooltip({ direction: "top", offset: [0, -8] });
  const land = areas.map(({ code, name, rings }) => {
    const shape = L.polygon(rings, { color: "#566170", opacity: 0.45, weight: 0.5, fillColor: "#fff", fillOpacity: 0 }).addTo(map);
    const words = (place) => element("div", "", townIn.has(code) ? describe(townIn.get(code)) : say(romanise(data.romanised, data.prefectures[code.slice(0, 2)][1], name), name), aboutCell(place));
    if (code) shape.on("mousemove click", ({ latlng }) => tip.setLatLng(latlng).setContent(words(latlng)).openOn(map)).on("mouseout", () => tip.close());
    shapes.set(code, shape);
    return L.polygon(rings, { renderer: onLand, color: NO_DATA, weight: 1, fillOpacity: 1, interactive: false });
  });
  L.layerGroup(land).addTo(map);
  L.polyline(borders, { color: "#39414b", weight: 1.2, interactive: false }).addTo(map);
  const mainland = (code) => L.latLngBounds(shapes.get(code).getLatLngs()[0][0]);

  // Shapes, and not colours, tell the kinds of station apart.
  const Cornered = L.CircleMarker.extend({
    _updatePath() {
      const { _point: { x, y }, _radius: r, _renderer: renderer } = this, pen = renderer._ctx;
      if (!renderer._drawing || this._empty()) return;
      pen.beginPath();
      for (const [right, down] of this.options.corners) pen.lineTo(x + right * r, y + down * r);
      pen.closePath();
      renderer._fillStroke(pen, this);
    },
  });
  const SQUARE = [[-0.8, -0.8], [0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]], DIAMOND = [[0, -1], [1, 0], [0, 1], [-1, 0]];
  const symbol = (name, size, aside = 0) => L.divIcon({ className: `symbol ${name}-symbol`, iconSize: [size, size], iconAnchor: [size / 2 - aside, size / 2] });
  // Silent meters that share their municipality's centre stand side by side.
  const silentAt = {};
  const marker = (item) => {
    const place = [item.lat, item.lon], style = { color: "#1b2430", fillOpacity: 1 };
    if (item.basis === "silent") return L.marker(place, { icon: symbol("silent", 22, 7 * (silentAt[place] = (silentAt[place] ?? -1) + 1)), zIndexOffset: 1000, keyboard: false });
    if (item.basis === "measured") return L.circleMarker(place, style);
    return new Cornered(place, item.basis === "class" ? { ...style, corners: SQUARE } : { ...style, color: "#0041ff", corners: DIAMOND });
  };
  const marks = [...sites, ...points].filter((item) => item.lat !== null).reverse()
    .map((item) => [marker(item).bindTooltip(() => element("div", "", describe(item))), item]);
  const hasEpicentre = !data.epicentre.includes(null);
  // Beneath the silent meters, and large enough to show around one.
  if (hasEpicentre) L.marker(data.epicentre, { icon: symbol("epicentre", 32), zIndexOffset: 500, interactive: false, keyboard: false }).addTo(map);

  const restyle = () => {
    // Seen from afar, full outlines would black out a city.
    const radius = Math.max(1.2, Math.min(6, 1.3 * (map.getZoom() - 5.5)));
    for (const [mark, item] of marks) {
      mark.setStyle?.({ fillColor: colour(item), radius, weight: (item.basis === "measured" ? 1.8 : 0.9) * Math.min(1, radius / 4) });
    }
  };
  const paint = () => {
    restyle();
    // Leaflet's own `redraw` loses the tiles at a fractional zoom.
    mesh.remove().addTo(map);
    const lowest = CLASSES.findIndex((_, index) => runs.some((code, i) => i % 2 === 0 && (code & 15) === index + 1));
    const steps = bySv() ? SV_COLOURS.map((fill, i) => [fill, svRange(i)]) : CLASSES.map((label, i) => [CLASS_COLOURS[i], say(...classNames(label))]).slice(Math.max(lowest, 0));
    const swatch = (fill) => Object.assign(element("i"), { style: `background: ${fill}` });
    const title = element("b", "", bySv() ? say("Estimated, cm/s", "推定 cm/s") : say("Estimated intensity", "推定震度"));
    document.getElementById("legend").replaceChildren(title, ...steps.map(([fill, text]) => element("span", "", swatch(fill), text)));
  };

  // Names the strongest municipalities in view, where they hide no other name, no silent meter and not the epicentre.
  let shown = towns;
  const labels = L.layerGroup().addTo(map);
  const relabel = () => {
    labels.clearLayers();
    const size = map.getSize(), clear = [...sites.filter((site) => site.basis === "silent" && site.lat !== null), ...(hasEpicentre ? [data.epicentre] : [])];
    const taken = clear.map((place) => [map.latLngToContainerPoint(place), 9]);
    const inView = shown.filter((town) => town.area && map.getBounds().contains(mainland(town.area).getCenter()));
    for (const town of inView.slice(0, size.x < 500 ? 5 : 12)) {
      const centre = mainland(town.area).getCenter(), at = map.latLngToContainerPoint(centre), text = `${town.rank} ${nameOf(town).replace(/-(shi|ku|machi|cho|mura|son)$/, "")}`;
      const half = 4 + [...text].reduce((width, letter) => width + (letter > "~" ? 5.5 : 3.2), 0);
      const isFree = ({ x, y }) => x > half && x < size.x - half && y > 9 && y < size.y - 9 &&
        taken.every(([other, width]) => Math.abs(other.x - x) >= half + width || Math.abs(other.y - y) >= 16);
      // Off the centre first, where a station with no position stands.
      const spot = [[0, 17], [0, -17], [0, 0], [-half - 10, 0], [half + 10, 0]].map((shift) => at.add(shift)).find(isFree);
      if (!spot) continue;
      taken.push([spot, half]);
      const icon = L.divIcon({ className: "place", html: element("span", "", text), iconSize: [0, 0], iconAnchor: at.subtract(spot) });
      L.marker(centre, { icon, interactive: false, keyboard: false }).addTo(labels);
    }
  };
  map.on("moveend", relabel).on("zoomend", restyle);
  document.addEventListener("language", () => (paint(), relabel(), map.closePopup()));
  for (const input of document.querySelectorAll("input[name=measure]")) input.onchange = paint;
  paint();

  // What was last framed, until the reader moves the map.
  let framed;
  map.on("movestart", () => (framed = null));
  const fit = (view) => (map.fitBounds(view, { maxZoom: 10, animate: false }), (framed = view));

  return {
    // As [latitude, longitude, zoom], if the reader chose it.
    view: () => (framed ? null : [map.getCenter().lat, map.getCenter().lng, map.getZoom()]),
    setView: ([lat, lon, zoom]) => map.setView([lat, lon], zoom, { animate: false }),
    onMove: (listener) => map.on("moveend", listener),
    // Shows one prefecture, with the others faded, or all.
    choose(prefecture, ranked) {
      shown = ranked;
      for (const [code, shape] of shapes) shape.setStyle({ fillOpacity: prefecture && !code.startsWith(prefecture) ? 0.75 : 0 });
      for (const [mark, item] of marks) !prefecture || item.pref === prefecture ? mark.addTo(map) : mark.remove();
      const placed = ranked.filter((town) => town.area), view = L.latLngBounds([]);
      for (const town of placed.filter((each, i) => i < 3 || each.sv > placed[0].sv / (prefecture ? 30 : 6))) view.extend(mainland(town.area));
      if (!view.isValid()) view.extend([[south, west], [north, east]]);
      // An epicentre far out at sea would shrink the land to nothing.
      if (hasEpicentre && !prefecture && view.pad(1.5).contains(data.epicentre)) view.extend(data.epicentre);
      map.closePopup();
      fit(view.pad(0.04));
      relabel();
    },
    show(item) {
      const place = item.area ? mainland(item.area).getCenter() : [item.lat, item.lon];
      map.setView(place, Math.max(9.5, map.getZoom()), { animate: false });
      L.popup({ autoPan: false }).setLatLng(place).setContent(element("div", "", describe(item))).openOn(map);
      map.getContainer().scrollIntoView({ block: "nearest" });
    },
    resized() {
      map.closePopup().invalidateSize({ animate: false });
      if (framed) fit(framed);
      mesh.remove().addTo(map);
      // Chromium prints a canvas that was just cleared as white paper, unless it has been turned into pixels.
      for (const canvas of map.getContainer().querySelectorAll(".leaflet-pane > canvas")) {
        const pen = canvas.getContext("2d");
        pen.putImageData(pen.getImageData(0, 0, 1, 1), 0, 0);
      }
    },
  };
}
