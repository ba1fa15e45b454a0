money = ${ $amount }
unit-day = d
size-0 = { $amount } B
size-1 = { $amount } kB
size-2 = { $amount } MB
size-3 = { $amount } GB
size-4 = { $amount } TB
