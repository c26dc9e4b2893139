// What differs between two maps of one earthquake, most telling first.
import { count, t } from "./dom.js";
import { classMark, magnitudeOf } from "./earthquakes.js";

const listed = (map) => Object.values(map.stations).reduce((sum, each) => sum + each, 0);
// As the report rounds them.
const residents = ({ residents_6_lower_or_more: number }) => (number == null ? null : number < 100 ? 0 : Number(number.toPrecision(2)));

export function changes(before, now, romanised) {
  const moved = (words, value, written = (number) => (number == null ? "–" : count(number))) =>
    value(before) !== value(now) && value(now) != null && [t(...words), value(before) == null ? [] : [written(value(before), before), "→"], written(value(now), now)];
  const key = (town) => `${town.prefecture} ${town.municipality}`;
  const risen = now.worst_municipalities.filter((town) => !before.worst_municipalities.map(key).includes(key(town)));
  const added = now.tables.filter((name) => !before.tables.includes(name));
  const found = [
    moved(["highest intensity ", "最大震度 "], (map) => map.max_class, classMark),
    // The order of municipalities in a coarse map is a guess.
    before.coarse && !now.coarse
      ? t(`the first ${count(listed(now))} stations came in`, `観測点${count(listed(now))}地点の震度が入りました`)
      : !now.coarse && risen.length > 0 && t(`now in the worst three: ${risen.map((town) => jishindo.romanise(romanised, town.prefecture, town.municipality)).join(", ")}`, `上位3位に${risen.map((town) => town.municipality).join("、")}`),
    (before.stations.silent > 0 || now.stations.silent > 0) && moved(["silent meters ", "未入電 "], (map) => (listed(map) ? map.stations.silent : null)),
    moved(["residents at 6-lower or more ", "6弱以上の人口 "], residents, (number) => (number ? count(number) : t("under 100", "100未満"))),
    moved(["", ""], (map) => map.magnitude ?? (map.is_great || null), (_, map) => magnitudeOf(map)),
    before.depth_km != null && moved(["depth in km ", "深さ（km） "], (map) => map.depth_km),
    !before.coarse && moved(["stations ", "観測点 "], listed),
    added.length > 0 && t(`added ${added.join(", ")}`, `${added.join("、")} を追加`),
  ].filter(Boolean);
  return found.length ? found.flatMap((each, i) => [i ? t("; ", "／") : [], each].flat(4)) : t("the main figures are the same", "主な数値に変化なし");
}
