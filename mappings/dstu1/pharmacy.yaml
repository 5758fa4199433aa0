MedicationPrescription:
  rename:
    note: extension(urn:orderbridge:extension:note).valueString
    extension(urn:orderbridge:extension:verified-by).valueReference:            extension(urn:orderbridge:extension:verified-by).valueResource
    extension(urn:orderbridge:extension:supporting-information).valueReference: extension(urn:orderbridge:extension:supporting-information).valueResource

# What was handed over is an item of the dispense.
MedicationDispense:
  rename: { note: 'extension(urn:orderbridge:extension:note).valueString' }
  elements:
    include (item): none
    dispense:       { include: Dispensed }

Dispensed:
  rename: { dosageInstruction: dosage }

MedicationAdministration:
  rename:
    note:        extension(urn:orderbridge:extension:note).valueString
    reasonGiven: extension(urn:orderbridge:extension:reason).valueCodeableConcept
  elements:
    effectiveTimePeriod:   none
    effectiveTimeDateTime: none
    whenGiven:             { elements: { start: RXA-3, end: RXA-4 | RXA-3 } }
    status (cancelled):    { when: $kind = result and (ORC-1 = CA or ORC-1 = CR OC and ORC-5 != CA), value: entered in error, back: no }
    status (deleted):      { when: RXA-21 = D, value: entered in error }

Give:
  elements:
    status: { from: ORC-1, table: dispense-status, else: in progress, back: no }

Medication:
  elements:
    product.batch: none
    extension(urn:orderbridge:extension:lot-number).valueString: RXD-18 | RXG-19 | RXA-15 | BPX-10.1 | BTX-7.1
    extension(urn:orderbridge:extension:expires).valueDateTime:  RXD-19 | RXG-20 | RXA-16 | BPX-13

Dosage:
  rename: { scheduledTiming: timingSchedule }

DispensedDosage:
  rename: { scheduleTiming: timingSchedule }
  elements:
    include (dose): DispensedDose

# A dose has no range: the least is the dose, and the greatest stands beside it.
Dose:
  elements:
    doseRange: none
    extension(urn:orderbridge:extension:greatest-dose).valueQuantity: { include: GreatestDose, needs: value }

DispensedDose:
  extends: Dose
  rename: { doseQuantity: quantity }

prescription-status:
  codes: { review: on hold, error: entered in error }
