"""The Japanese for the text in figures. Symbols and units stay as they are."""

import re

# Longer phrases are replaced first. `{}` stands for a number or a symbol.
_WORDS = {
    "Time, s": "時間 (秒)",
    "Period, s": "周期 (秒)",
    "Peak period, s": "卓越周期 (秒)",
    "Peak period 1/fg, s": "卓越周期 1/fg (秒)",
    "Frequency, Hz": "振動数 (Hz)",
    "Magnitude": "マグニチュード",
    "Epicentral distance, km": "震央距離 (km)",
    "Distance to the fault, km": "断層までの距離 (km)",
    "Across the strike, km": "走向に直交する距離 (km)",
    "East, km": "東 (km)",
    "North, km": "北 (km)",
    "Depth, km": "深さ (km)",
    "Peak acceleration, gal": "最大加速度 (gal)",
    "Predicted peak, gal": "予測した最大加速度 (gal)",
    "Level, gal": "加速度 (gal)",
    "Annual rate of exceedance": "年超過頻度",
    "Chance of 6-lower or more in {} years, %": "{}年間に震度6弱以上となる確率 (%)",
    "Shares, %": "寄与 (%)",
    "Events so far": "累積個数",
    "{} years": "{}年",
    "High cut-off, Hz": "高域遮断振動数 (Hz)",
    "Proposed": "提案値",
    "Given": "指定値",
    "Large over small earthquake": "大地震 / 小地震",
    "Wave {}: station {}, site {}": "波 {}: 観測点 {}、地点 {}",
    "Station": "観測点",
    "Site": "地点",
    "Wave": "波",
    "wave": "波",
    "Recorded": "記録",
    "Records": "記録",
    "Drawn": "模擬",
    "Noise": "ノイズ",
    "Target": "目標",
    "Median": "中央値",
    "one component": "1成分",
    "Largest": "規模が最大",
    "Smallest": "規模が最小",
    "Most sustained": "最も持続的",
    "Most impulsive": "最も衝撃的",
    "Z1, size: small to large": "Z1 規模（小 → 大）",
    "Z2, shape: impulsive to sustained": "Z2 形（衝撃型 → 持続型）",
    "Ductility": "塑性率",
    "Yield displacement": "降伏変位",
    "Hysteretic energy": "履歴吸収エネルギー",
    "ln(simulated / recorded)": "ln(模擬 / 記録)",
    "Equation": "式",
    "simulated": "模擬",
    "Peak factor ratio": "ピークファクター比",
    "Scatter of {}": "ばらつき {}",
    "Pseudo-velocity at 5 %, cm/s": "擬似速度応答 (減衰5%, cm/s)",
    "Class": "震度",
    "Intensity filter": "震度フィルター",
    "White noise at 100 Hz": "白色雑音 (100 Hz)",
    "Mean at 1-2 s / mean at": "1-2秒の平均 / 平均",
    "Fourier spectrum": "フーリエスペクトル",
    "Velocity response spectrum": "速度応答スペクトル",
    "A0 and A0/PGA": "A0 と A0/PGA",
    "with log(A0/PGA)": "log(A0/PGA) を使用",
    "alone": "のみ",
    "Observed": "観測値",
    "Estimated": "推定値",
}
_RULES = [
    (re.compile(r"(?<![A-Za-z])" + re.escape(english).replace(r"\{\}", r"([\w.]+)") + r"(?![a-z])"), japanese)
    for english, japanese in sorted(_WORDS.items(), key=lambda pair: -len(pair[0]))
]


def in_japanese(text: str) -> str:
    for pattern, japanese in _RULES:
        text = pattern.sub(lambda match, japanese=japanese: japanese.format(*match.groups()), text)  # type: ignore[misc]
    return text
