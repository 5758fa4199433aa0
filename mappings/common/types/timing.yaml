Extent:
  elements:
    boundsPeriod: { include: Bounds }
    count:        { from: TQ1-14 | RXE-1.12 | RXG-3.12 | ORC-7.12 | OBR-27.12, as: positiveInt }

Bounds:
  elements:
    start: TQ1-7 | RXE-1.4 | RXG-3.4 | ORC-7.4 | OBR-27.4
    end:   TQ1-8 | RXE-1.5 | RXG-3.5 | ORC-7.5 | OBR-27.5

# TQ2: how an order stands in time to another, such as "start 2 hours after that one ends".
RelatedOrder:
  elements:
    extension(kind).valueCode:                TQ2-2
    extension(placer-number).valueIdentifier: TQ2-3
    extension(filler-number).valueIdentifier: TQ2-4
    extension(group-number).valueIdentifier:  TQ2-5
    extension(condition).valueCode:           TQ2-6
    extension(cycle).valueCode:               TQ2-7
    extension(interval).valueQuantity:        TQ2-8
    extension(most-cycles).valueInteger:      TQ2-9
    extension(relationship).valueCode:        TQ2-10

# The common patterns of HL7 table 0335, as so many times in a period. Any other stays a code.
pattern-frequency:
  open: yes
  codes: { Q1H: 1, Q2H: 1, Q3H: 1, Q4H: 1, Q6H: 1, Q8H: 1, Q12H: 1,  Q24H: 1,  QD: 1, Q1D: 1, QAM: 1, QPM: 1, QHS: 1, BID: 2, TID: 3, QID: 4, QOD: 1, Q2D: 1, Q1W: 1 }

pattern-period:
  open: yes
  codes: { Q1H: 1, Q2H: 2, Q3H: 3, Q4H: 4, Q6H: 6, Q8H: 8, Q12H: 12, Q24H: 24, QD: 1, Q1D: 1, QAM: 1, QPM: 1, QHS: 1, BID: 1, TID: 1, QID: 1, QOD: 2, Q2D: 2, Q1W: 1 }

pattern-unit:
  open: yes
  codes: { Q1H: h, Q2H: h, Q3H: h, Q4H: h, Q6H: h, Q8H: h, Q12H: h,  Q24H: h,  QD: d, Q1D: d, QAM: d, QPM: d, QHS: d, BID: d, TID: d, QID: d, QOD: d, Q2D: d, Q1W: wk }
