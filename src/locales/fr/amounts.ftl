money = { $amount } $
unit-day = j
size-0 = { $amount } o
size-1 = { $amount } ko
size-2 = { $amount } Mo
size-3 = { $amount } Go
size-4 = { $amount } To
