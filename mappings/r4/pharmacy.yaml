MedicationRequest:
  replaces: MedicationOrder
  rename:
    reasonCodeableConcept: reasonCode
    note:                  note.text
    extension(urn:orderbridge:extension:supporting-information).valueReference: supportingInformation
  elements:
    dateWritten:           none
    include (placed):      Placed
    intent:                { value: order }
    priority:              { from: TQ1-9 | RXE-1.6 | ORC-7.6, table: priority }
    recorder:              { link: Practitioner, from: ORC-10 | PRT(4=EP)-5 }
    reasonReference:       { link: Condition, merge: grow }
    supportingInformation: { link: Answer, merge: grow }
    groupIdentifier:       { from: ORC-4, as: GroupNumber }
    substitution:          { under: RXO | RXE, elements: { allowedCodeableConcept: { from: RXO-9, system: HL70161 } } }

EncodedOrder:
  elements:
    intent:  { value: filler-order }
    basedOn: { link: MedicationRequest }

BareMedicationOrder:
  resource: MedicationRequest
  elements:
    intent: { value: order }

OrderedBy:
  rename: { patient: subject, prescriber: requester }

DispenseRequest:
  rename: { medicationCodeableConcept: 'extension(urn:orderbridge:extension:dispense-code).valueCodeableConcept' }
  elements:
    numberOfRepeatsAllowed: RXO-13 | RXE-12
    initialFill.quantity:   { elements: { value: RXE-39, ...: { from: RXE-11, as: Units } }, needs: value }
    dispenseInterval:       { elements: { value: RXO-28 }, with: { system: 'http://unitsofmeasure.org', code: d } }
    performer:              { link: Producer, from: RXO-32 | RXE-40 }

MedicationDispense:
  rename: { patient: subject, dispenser: performer.actor, note: note.text }
  elements:
    context: { link: Encounter }

MedicationAdministration:
  rename:
    { patient: subject, practitioner: performer.actor, encounter: context, prescription: request, note: note.text,
      reasonNotGiven: statusReason, reasonGiven: reasonCode,
      effectiveTimePeriod: effectivePeriod, effectiveTimeDateTime: effectiveDateTime }
  elements:
    wasNotGiven:      none
    status (refused): { when: RXA-18 and RXA-21 != D, value: not-done, before: status, back: no }
    status (unmarked): { when: RXA-20 = NA RE, value: not-done } # for the way back
    dosage:           { include: AdministeredDose, needs: dose } # mad-1

Medication:
  rename: { product.form: form, product.ingredient: ingredient, product.batch: batch }

Ingredient:
  rename: { amount: strength }
  elements:
    item:                none
    itemCodeableConcept: RXC-2

Dosage:
  elements:
    include (dose): none
    doseAndRate:    { include: Dose }

DispensedDosage:
  elements:
    include (dose): none
    doseAndRate:    { include: Dose }

Directions:
  rename: { additionalInstructions: additionalInstruction }
  elements:
    extension(urn:orderbridge:extension:priority): none

Route:
  rename: { siteCodeableConcept: site }

Dose:
  elements:
    rateRatio:    none
    rateQuantity: { include: Rate, needs: value }

AdministeredDose:
  rename: { quantity: dose }

Schedule:
  elements:
    extension(urn:orderbridge:extension:times-of-day).valueString: { from: RXE-1.2.2 | RXG-3.2.2 | ORC-7.2.2 | OBR-27.2.2, join: ',', back: no }

Repeat:
  rename: { periodUnits: periodUnit }
  elements:
    timeOfDay: TQ1-4
    dayOfWeek: { from: TQ1-3.1 | RXE-1.2.1 | RXG-3.2.1 | ORC-7.2.1 | OBR-27.2.1, table: pattern-weekday, back: no }

# In HL7 table 0335, Q1J1 is every week on day 1, which is Monday.
pattern-weekday:
  open: yes
  codes:
    { Q1J1: mon, Q1J2: tue, Q1J3: wed, Q1J4: thu, Q1J5: fri, Q1J6: sat, Q1J7: sun,
      QJ1: mon, QJ2: tue, QJ3: wed, QJ4: thu, QJ5: fri, QJ6: sat, QJ7: sun }

prescription-status:
  codes: { cancelled: cancelled, rejected: cancelled }

dispense-status:
  codes: { CA: cancelled, CR: cancelled, OC: cancelled }

administration-status:
  codes: { RE: not-done, NA: not-done }
