# When to do it. TQ1 took the place of the TQ fields (RXE-1, RXG-3, ORC-7, OBR-27) in 2.5.
Schedule:
  elements:
    # All the patterns in one TQ1-3 hold at once: "mornings" and "Mondays". No one of them is the code.
    extension(urn:orderbridge:extension:repeat-pattern).valueCodeableConcept (each): { each: TQ1-3, from: TQ1-3.1, system: HL70335, when: TQ1-3 repeats }
    repeat:         { include: Repeat }
    code (several): { when: TQ1-3 repeats, elements: { text: { from: TQ1-3.1, as: label, join: ', ' } }, back: no }
    code:           { from: TQ1-3.1 | RXE-1.2.1 | RXG-3.2.1 | ORC-7.2.1 | OBR-27.2.1, system: HL70335, when: not (TQ1-3 repeats) }
    extension(urn:orderbridge:extension:times-of-day).valueString:          { from: RXE-1.2.2 | RXG-3.2.2 | ORC-7.2.2 | OBR-27.2.2, join: ',', back: no }
    extension(urn:orderbridge:extension:service-duration).valueQuantity:    TQ1-6
    extension(urn:orderbridge:extension:duration-code).valueString:         RXE-1.3 | RXG-3.3 | ORC-7.3 | OBR-27.3
    # The event that a dose is tied to, such as "before meals", and how long each dose takes.
    extension(urn:orderbridge:extension:event).valueCodeableConcept:        { from: TQ1-3.8, system: HL70528 }
    extension(urn:orderbridge:extension:event-offset).valueQuantity:        { elements: { value: TQ1-3.9, ...: { from: TQ1-3.10, as: Units } }, needs: value }
    extension(urn:orderbridge:extension:period).valueQuantity:              { elements: { value: TQ1-3.5, ...: { from: TQ1-3.6, as: Units } }, needs: value }
    extension(urn:orderbridge:extension:occurrence-duration).valueQuantity: TQ1-13
    extension(urn:orderbridge:extension:interval).valueQuantity:            TQ1-5

Repeat:
  elements:
    include:    Extent
    frequency:  { from: TQ1-3.1 | RXE-1.2.1 | RXG-3.2.1 | ORC-7.2.1 | OBR-27.2.1, table: pattern-frequency, when: not (TQ1-3 repeats) }
    period:     { from: TQ1-3.1 | RXE-1.2.1 | RXG-3.2.1 | ORC-7.2.1 | OBR-27.2.1, table: pattern-period, when: not (TQ1-3 repeats) }
    periodUnit: { from: TQ1-3.1 | RXE-1.2.1 | RXG-3.2.1 | ORC-7.2.1 | OBR-27.2.1, table: pattern-unit, when: not (TQ1-3 repeats) }
    timeOfDay:  TQ1-4
    dayOfWeek:  { from: TQ1-3.1 | RXE-1.2.1 | RXG-3.2.1 | ORC-7.2.1 | OBR-27.2.1, table: pattern-weekday, back: no }

# In HL7 table 0335, Q1J1 is every week on day 1, which is Monday.
pattern-weekday:
  open: yes
  codes:
    { Q1J1: mon, Q1J2: tue, Q1J3: wed, Q1J4: thu, Q1J5: fri, Q1J6: sat, Q1J7: sun,
      QJ1: mon, QJ2: tue, QJ3: wed, QJ4: thu, QJ5: fri, QJ6: sat, QJ7: sun }
