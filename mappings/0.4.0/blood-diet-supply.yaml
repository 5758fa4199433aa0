BloodOrder:
  rename: { code: type, reasonCodeableConcept: indication, scheduledDateTime: timingDateTime, scheduledTiming: timingTiming }
  elements:
    notes: { from: NTE-3, join: "\n" }

ProcedureOrder:
  rename: { code: type, reasonCodeableConcept: indication, scheduledDateTime: timingDateTime, scheduledTiming: timingTiming }
  elements:
    bodySite: none
    notes:    { from: NTE-3, join: "\n" }

DispensedUnit:
  rename: { medicationReference: medication }

# A procedure has no status, so what would change its meaning goes in modifier extensions.
Transfusion:
  rename:
    subject:         patient
    code:            type
    performedPeriod: date
    notPerformed:    modifierExtension(urn:orderbridge:extension:not-performed).valueBoolean
    request:         extension(urn:orderbridge:extension:request).valueReference
    used:            extension(urn:orderbridge:extension:product).valueReference
  elements:
    category:                    none
    performedDateTime:           none
    performer:                   none
    status:                      none
    date (of the status):        { elements: { start: BTX-13, end: BTX-13 }, back: no }
    performer.person:            { link: Practitioner, from: BTX-14, with: { role: { text: Administrator } } }
    performer.person (verifier): { link: Practitioner, from: BTX-15, with: { role: { text: Verifier } } }
    notes:                       { from: NTE-3, join: "\n" }
    modifierExtension(urn:orderbridge:extension:entered-in-error).valueBoolean: { when: BTX-12 = D W, value: true }

NutritionOrder:
  rename: { oralDiet.schedule: oralDiet.scheduled }
  elements:
    extension(urn:orderbridge:extension:timing).valueTiming: { each: TQ1 | ORC-7, when: TQ1 repeats or not TQ1 and ORC-7 repeats, include: Schedule, back: no }

diet-status:
  codes: { review: held, completed: inactive }

Supply:
  replaces: SupplyRequest
  rename:
    source:              extension(urn:orderbridge:extension:orderer).valueReference
    date:                extension(urn:orderbridge:extension:ordered-on).valueDateTime
    supplier:            extension(urn:orderbridge:extension:supplier).valueReference
    when.schedule.event: extension(urn:orderbridge:extension:requested-time).valueDateTime
  elements:
    extension(urn:orderbridge:extension:ordered-on).valueDateTime: { from: ORC-9, when: $kind = order }

supply-status:
  codes: { completed: dispensed }
