# An identifier has no type yet, only a label.
Identifier:
  elements:
    type:  none
    label: CX.5

PersonNumber:
  elements:
    type:  none
    label: XCN.13

OrganizationNumber:
  elements:
    type:  none
    label: XON.7

Facility:
  elements:
    identifier: { elements: { label: HD.3, value: HD.2 }, needs: value }

Units:
  rename: { unit: units }

Address:
  rename: { district: 'extension(urn:orderbridge:extension:district).valueString' }
  elements:
    type: none

ContactPoint:
  elements:
    rank: none

telecom-system:
  codes: { BP: phone }

# A timing has no code, and its pattern needs a period. Its bounds are its event.
Schedule:
  rename: { code: 'extension(urn:orderbridge:extension:repeat-pattern).valueCodeableConcept' }
  elements:
    extension(urn:orderbridge:extension:repeat-pattern).valueCodeableConcept (several): none
    event:  { include: Bounds }
    repeat: { include: Repeat, needs: duration }
    extension(urn:orderbridge:extension:count).valueInteger: TQ1-14 | RXE-1.12 | RXG-3.12 | ORC-7.12 | OBR-27.12

OrderSchedule:
  elements:
    repeat: { include: Repeat, needs: duration }

Repeat:
  rename: { period: duration, periodUnits: units }
  elements:
    include: none
