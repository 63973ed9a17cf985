"""How close two numbers must be to count as equal. Each is a share of them, so none has units."""

LAST_DIGIT = 2.0**-52  # what one step of arithmetic may do to a number
ROUNDING = 1e-13  # what rounding may do to a value that is a sum over stages
NOISE = 1e-12  # the same for a state or an action: they are equal if they agree to 12 digits
FITTED = 1e-11  # the same for a value that was fitted or interpolated
TIE = 1e-9  # a difference that no modeller means
SINGLE = 1e-7  # what single precision may do to a number that the user gives
