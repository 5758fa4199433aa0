# The values that must never be lost in silence. Each repetition of one is written to a resource,
# or else the message gets a warning that names it.
#
# A row is "FIELD: what it holds". Fields that hold the same thing are twins: where one order gives
# equal values in two of them, writing one is enough. With "when", other values need not be written.
clinical-values:
  fields:
    # Tests and results
    OBR-4:  test
    OBR-13: clinical information
    OBX-3:  observation code
    OBX-5:  result
    OBX-6:  unit
    OBX-7:  reference range
    OBX-8:  flag
    NTE-3:  note

    # Drugs: requested (RXO), encoded (RXE), dispensed (RXD), scheduled (RXG) and given (RXA)
    RXO-1:  drug
    RXE-2:  drug
    RXD-2:  drug
    RXG-4:  drug
    RXA-5:  drug
    RXO-2:  dose
    RXE-3:  dose
    RXG-5:  dose
    RXA-6:  dose
    RXO-3:  { is: greatest dose, when: RXO-3 != RXO-2 }
    RXE-4:  { is: greatest dose, when: RXE-4 != RXE-3 }
    RXG-6:  { is: greatest dose, when: RXG-6 != RXG-5 }
    RXO-4:  { is: dose unit, when: RXO-2 or RXO-3 }
    RXE-5:  { is: dose unit, when: RXE-3 or RXE-4 }
    RXG-7:  { is: dose unit, when: RXG-5 or RXG-6 }
    RXA-7:  { is: dose unit, when: RXA-6 }
    RXO-23: daily dose
    RXE-19: daily dose
    RXD-12: daily dose
    RXO-21: rate
    RXE-23: rate
    RXG-15: rate
    RXO-22: { is: rate unit, when: RXO-21 }
    RXE-24: { is: rate unit, when: RXE-23 }
    RXG-16: { is: rate unit, when: RXG-15 }
    RXO-17: time for the dose
    RXE-22: time for the dose
    RXG-14: time for the dose
    RXA-12: time for the dose
    RXO-18: strength
    RXE-25: strength
    RXD-16: strength
    RXG-17: strength
    RXA-13: strength
    RXO-6:  instruction
    RXO-7:  instruction
    RXE-7:  instruction
    RXE-21: instruction
    RXD-9:  instruction
    RXD-15: instruction
    RXG-9:  instruction
    RXG-13: instruction
    RXA-9:  instruction
    RXD-4:  dispensed amount
    RXD-5:  { is: dispensed unit, when: RXD-4 }
    RXA-3:  time of administration
    RXC-2:  component
    RXC-3:  component amount
    RXC-4:  { is: component unit, when: RXC-3 }
    RXR-1:  route
    RXR-2:  site

    # Blood, diets and supplies
    BPO-2:  blood product
    BPO-3:  processing requirement
    BPO-4:  number of units
    BPX-6:  blood product
    BTX-3:  blood product
    BTX-18: adverse reaction
    ODS-3:  diet
    ODS-4:  instruction
    RQD-5:  requested amount

    # Timing. A quantity of 1 and a routine priority are what HL7 assumes where none is sent.
    # A quantity that only repeats the dose is written as the dose.
    TQ1-2.1: { is: quantity, when: TQ1-2.1 != 1 and not (TQ1-2.1 = RXO-2 and TQ1-2.2.1 = RXO-4) and not (TQ1-2.1 = RXE-3 and TQ1-2.2.1 = RXE-5) }
    TQ1-3.1: repeat pattern
    TQ1-3.5: period
    TQ1-3.8: event
    TQ1-3.9: offset from the event
    TQ1-4:   time of day
    TQ1-5:   interval
    TQ1-6:   duration
    TQ1-7:   start time
    TQ1-8:   end time
    TQ1-9:   { is: priority, when: TQ1-9 != R ROUTINE }
    TQ1-10:  condition
    TQ1-11:  instruction
    TQ1-13:  duration of each occurrence
    TQ1-14:  number of occurrences
    TQ2-3:   related order
    TQ2-4:   related order
    TQ2-6:   sequence condition
    OBR-5:   { is: priority, when: OBR-5 != R ROUTINE }

    # The same before 2.5, in the four fields of type TQ
    ORC-7.1.1:  { is: quantity, when: ORC-7.1.1 != 1 and not (ORC-7.1.1 = RXO-2 and ORC-7.1.2 = RXO-4) and not (ORC-7.1.1 = RXE-3 and ORC-7.1.2 = RXE-5) }
    ORC-7.2.1:  repeat pattern
    ORC-7.2.2:  time of day
    ORC-7.3:    duration
    ORC-7.4:    start time
    ORC-7.5:    end time
    ORC-7.6:    { is: priority, when: ORC-7.6 != R ROUTINE }
    ORC-7.7:    condition
    ORC-7.8:    instruction
    ORC-7.10:   related order
    ORC-7.12:   number of occurrences
    OBR-27.1.1: { is: quantity, when: OBR-27.1.1 != 1 }
    OBR-27.2.1: repeat pattern
    OBR-27.2.2: time of day
    OBR-27.3:   duration
    OBR-27.4:   start time
    OBR-27.5:   end time
    OBR-27.6:   { is: priority, when: OBR-27.6 != R ROUTINE }
    OBR-27.7:   condition
    OBR-27.8:   instruction
    OBR-27.12:  number of occurrences
    RXE-1.1.1:  { is: quantity, when: RXE-1.1.1 != 1 and not (RXE-1.1.1 = RXE-3 and RXE-1.1.2 = RXE-5) }
    RXE-1.2.1:  repeat pattern
    RXE-1.2.2:  time of day
    RXE-1.3:    duration
    RXE-1.4:    start time
    RXE-1.5:    end time
    RXE-1.6:    { is: priority, when: RXE-1.6 != R ROUTINE }
    RXE-1.7:    condition
    RXE-1.8:    instruction
    RXE-1.10:   related order
    RXE-1.12:   number of occurrences
    RXG-3.1.1:  { is: quantity, when: RXG-3.1.1 != 1 and not (RXG-3.1.1 = RXG-5 and RXG-3.1.2 = RXG-7) }
    RXG-3.2.1:  repeat pattern
    RXG-3.2.2:  time of day
    RXG-3.3:    duration
    RXG-3.4:    start time
    RXG-3.5:    end time
    RXG-3.6:    { is: priority, when: RXG-3.6 != R ROUTINE }
    RXG-3.7:    condition
    RXG-3.8:    instruction
    RXG-3.12:   number of occurrences
