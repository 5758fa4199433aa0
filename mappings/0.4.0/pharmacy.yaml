# A drug cannot be named by a code in place, so there is always a Medication.
Medication:
  when: none

MedicationPrescription:
  replaces: MedicationOrder
  rename: { medicationReference: medication, dispenseRequest: dispense }
  elements:
    medicationCodeableConcept: none
    identifier (prescription): { elements: { value: RXE-15 }, merge: grow, with: { label: prescription } }

BareMedicationOrder:
  resource: MedicationPrescription
  elements:
    medicationCodeableConcept: none
    medication:                { link: Drug, from: RXD-2 | RXG-4 | RXA-5, merge: keep, back: no }

prescription-status:
  codes: { replaced: superceded }

DispenseRequest:
  elements:
    medicationCodeableConcept: none
    medication:                { link: Drug, from: RXO-10 }
    numberOfRepeatsAllowed:    RXO-13 | RXE-12

MedicationDispense:
  elements:
    identifier: { elements: { value: RXD-7 }, with: { label: prescription } }

Dispensed:
  rename: { medicationReference: medication }
  elements:
    medicationCodeableConcept: none

MedicationAdministration:
  rename: { medicationReference: medication }
  elements:
    medicationCodeableConcept: none

Dosage:
  rename: { timing: scheduledTiming }

DispensedDosage:
  rename: { timing: scheduleTiming, text: 'extension(urn:orderbridge:extension:instructions).valueString' }

Route:
  rename: { siteCodeableConcept: site }

Dose:
  rename: { rateRatio: rate }
