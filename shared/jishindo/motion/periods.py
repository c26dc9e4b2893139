"""Standard periods. Plain Python, since input models use them as defaults."""

_STEPS_IN_HUNDREDTHS = ((5, 20, 1), (20, 50, 2), (50, 200, 5), (200, 500, 20), (500, 1001, 25))

# Round values from 0.05 to 10 s, at most 20 % apart, that include the edges of the bands at 0.1, 1 and 2 s.
PERIODS_S = tuple(hundredths / 100 for stretch in _STEPS_IN_HUNDREDTHS for hundredths in range(*stretch))
