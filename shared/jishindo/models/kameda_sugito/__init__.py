"""Kameda and Sugito's evolutionary power spectrum."""

CITATION = "Kameda and Sugito, 非定常地震動のシミュレーションにおけるモデル定数のM-Δ回帰分析"
