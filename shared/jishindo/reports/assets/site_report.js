"use strict";
if (document.getElementById("map")) {
  const read = (id) => JSON.parse(document.getElementById(id).textContent);
  const entry = ([rank, name, sv, low, high, intensity, label]) => ({ rank, name, sv, low, high, intensity, label });
  const data = read("map-data");
  const romanised = read("romanised");
  const towns = data.towns.map((row) => ({ ...entry(row), area: row[7], siteIntensity: row[8], nameEn: jishindo.romanise(romanised, row[9], row[1]) }));
  const map = siteMap({ towns, sites: data.sites.map((row) => ({ ...entry(row), place: row.slice(7) })), outlines: read("outlines"), romanised });
  document.querySelectorAll("#towns tbody tr").forEach((row, i) => {
    row.classList.toggle("on-map", Boolean(towns[i].area));
    row.onclick = () => map.show(towns[i]);
  });
}
