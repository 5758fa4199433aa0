# A drug is requested (RXO), encoded by the pharmacy (RXE), dispensed (RXD), scheduled as a dose (RXG)
# and administered (RXA). A row that names fields of several of these segments reads only the one
# that its resource is made from, or that its "under" picks.

MedicationRequest:
  per: test
  when: $request = medication and (RXO or RXE)
  elements:
    include:                    Prescription
    identifier (prescription):  { elements: { value: RXE-15 }, merge: grow, with: { type: 'urn:orderbridge:codes:identifier-type|prescription' } }
    reasonCode:                 RXO-20 | RXE-27
    note.text:                  { from: NTE-3, join: "\n" }
    medicationReference:        { under: RXO | RXE, link: Medication }
    medicationCodeableConcept:  RXO-1 | RXE-2 | RXO-6
    # Before 2.5, the steps of a tapering dose are repetitions of one field.
    dosageInstruction:          { under: RXO | RXE, each: TQ1 | RXE-1 | ORC-7, include: Dosage }
    # "not $status" holds only on the way back to v2, where no $status is set.
    dosageInstruction (no TQ1): { under: RXO | RXE, when: not TQ1 and (not (RXE-1 or ORC-7) or not $status), include: Dosage }
    dispenseRequest:            { under: RXO | RXE, include: DispenseRequest }
    substitution:               { under: RXO | RXE, elements: { allowedCodeableConcept: { from: RXO-9, system: HL70161 } } }
    extension(urn:orderbridge:extension:pharmacy-instructions).valueCodeableConcept: RXO-6 | RXE-21
    extension(urn:orderbridge:extension:needs-review).valueBoolean:  RXO-16 | RXE-20
    extension(urn:orderbridge:extension:verified-by).valueReference: { link: Practitioner, from: RXO-15 | RXE-14 | ORC-11 }
    supportingInformation:      { link: Answer, merge: grow }
    include (placed):           Placed
    intent:                     { value: order }
    priority:                   { from: TQ1-9 | RXE-1.6 | ORC-7.6, table: priority, clear: ORC-1 = XO and $side = placer and (TQ1-9 or RXE-1.6 or ORC-7.6) }
    priority (default):         { when: ORC-1 = XO and $side = placer and (TQ1 or RXE-1 or ORC-7) and not (TQ1-9 or RXE-1.6 or ORC-7.6), value: routine, back: no }
    recorder:                   { link: Practitioner, from: ORC-10 | PRT(4=EP)-5 }
    reasonReference:            { link: Condition, merge: grow }
    groupIdentifier:            { from: ORC-4, as: GroupNumber }

# The order as the pharmacy encoded it (RXE). It has no status: only the request's is kept up to date.
EncodedOrder:
  extends: MedicationRequest
  per: RXE
  id: [$step | RXE-2.1 | RXE-2.2]
  elements:
    include: OrderedBy
    intent:  { value: filler-order }
    basedOn: { link: MedicationRequest }

# An order known only from a dispense or an administration. It never overwrites the prescribed drug.
BareMedicationOrder:
  resource: MedicationRequest
  per: test
  when: $request = medication and not RXO and not RXE
  elements:
    include:                   Prescription
    medicationCodeableConcept: { from: RXD-2 | RXG-4 | RXA-5, merge: keep, back: no }
    intent:                    { value: order }

OrderedBy:
  elements:
    include:   OrderNumbers
    subject:   { link: Patient }
    requester: { link: Practitioner, from: ORC-12 | RXO-14 | RXE-13 | PRT(4=OP)-5 }
    encounter: { link: Encounter }

DispenseRequest:
  elements:
    extension(urn:orderbridge:extension:dispense-code).valueCodeableConcept: RXO-10
    numberOfRepeatsAllowed: RXO-13 | RXE-12
    quantity:               { elements: { value: RXO-11 | RXE-10, ...: { from: RXO-12 | RXE-11, as: Units } }, needs: value }
    extension(urn:orderbridge:extension:refills-left).valueInteger:          RXE-16
    initialFill.quantity:   { elements: { value: RXE-39, ...: { from: RXE-11, as: Units } }, needs: value }
    dispenseInterval:       { elements: { value: RXO-28 }, with: { system: 'http://unitsofmeasure.org', code: d } }
    performer:              { link: Producer, from: RXO-32 | RXE-40 }

MedicationDispense:
  per: RXD
  id: [RXD-3 | RXD-1, RXD-1, RXD-2.1]
  elements:
    identifier:              { elements: { value: RXD-7 }, with: { type: 'urn:orderbridge:codes:identifier-type|prescription' } }
    status:                  { from: ORC-1, table: dispense-status, else: completed, back: no }
    subject:                 { link: Patient }
    performer.actor:         { link: Practitioner, from: RXD-10 | PRT(4=DP)-5 }
    authorizingPrescription: { link: [MedicationRequest, BareMedicationOrder] }
    include (item):          Dispensed
    note.text:               { from: RXD-9 + RXG-9.2 + NTE-3, join: '; ', back: RXD-9 }
    extension(urn:orderbridge:extension:substitution).valueCodeableConcept: { from: RXD-11 | RXG-10, system: HL70167 }
    context:                 { link: Encounter }
  back: { RXD-1: 1, RXG-1: 1 }

# One dose, made ready to be given.
Give:
  extends: MedicationDispense
  per: RXG
  id: [RXG-1 | RXG-4.1, RXG-2, RXG-4.1, TQ1-7 | RXG-3.4]
  elements:
    status: { from: ORC-1, table: dispense-status, else: in-progress, back: no }

MedicationAdministration:
  per: RXA
  id: [RXA-3, RXA-1, RXA-2, RXA-5.1]
  elements:
    # First, so that the way back has written RXA-20 when it comes to the rows that would guess it.
    extension(urn:orderbridge:extension:completion-status).valueCodeableConcept: { from: RXA-20, system: HL70322 }
    status (cancelled):        { when: $kind = result and (ORC-1 = CA or ORC-1 = CR OC and ORC-5 != CA), value: entered-in-error, back: no }
    status (refused):          { when: RXA-18 and RXA-21 != D, value: not-done, back: no }
    status (deleted):          { when: RXA-21 = D, value: entered-in-error }
    status:                    { from: RXA-20, table: administration-status, else: completed, back: no }
    subject:                   { link: Patient }
    performer.actor:           { link: Practitioner, from: RXA-10 | PRT(4=AP)-5 }
    context:                   { link: Encounter }
    request:                   { link: [MedicationRequest, BareMedicationOrder] }
    statusReason:              { from: RXA-18, clear: RXA-20 }
    reasonCode:                { from: RXA-19, when: not RXA-18 and RXA-20 != RE NA }
    effectivePeriod:           { when: RXA-4 != RXA-3, elements: { start: RXA-3, end: RXA-4 }, needs: end }
    effectiveDateTime:         RXA-3
    medicationReference:       { link: Medication }
    medicationCodeableConcept: RXA-5
    note.text:                 { from: RXA-9.2 + NTE-3 | RXA-9.1, join: '; ', back: RXA-9.2 }
    dosage:                    { include: AdministeredDose, needs: dose } # mad-1
    status (unmarked):         { when: RXA-20 = NA RE, value: not-done } # for the way back
  back: { RXA-1: 0, RXA-2: 1, RXA-4: { from: RXA-3 } }

# A Medication is made only where a code is not enough: for a mixture, or with a form, a strength or a lot.
Medication:
  per: link
  when: RXC or RXO-5 or RXO-18 or RXE-6 or RXE-25 or RXD-6 or RXD-16 or RXD-18 or RXG-8 or RXG-17 or RXG-19 or RXA-8 or RXA-13 or RXA-15 or BPX or BTX
  elements:
    code:         RXO-1 | RXE-2 | RXD-2 | RXG-4 | RXA-5 | BPX-6 | BPX-8 | BTX-3 | BTX-5 | BPO-2 | RXO-6
    manufacturer: { link: [Producer, Organization], from: RXD-20 | RXG-21 | RXA-17 | BPX-9 | BTX-6 }
    form:         RXO-5 | RXE-6 | RXD-6 | RXG-8 | RXA-8
    ingredient:   { each: RXC, include: Ingredient }
    batch:        { elements: { lotNumber: RXD-18 | RXG-19 | RXA-15 | BPX-10.1 | BTX-7.1, expirationDate: RXD-19 | RXG-20 | RXA-16 | BPX-13 } }
    extension(urn:orderbridge:extension:strength):                         { include: DrugStrength }
    extension(urn:orderbridge:extension:blood-group).valueCodeableConcept: BPX-11 | BTX-4

Ingredient:
  elements:
    # The amount of this ingredient in one dose of the mixture.
    strength:               { elements: { numerator: { elements: { value: RXC-3, ...: { from: RXC-4, as: Units } }, needs: value }, denominator: { when: RXC-3, value: { value: 1 } } } }
    strength (in a volume): { include: Concentration, needs: [numerator, denominator] }
    extension(urn:orderbridge:extension:component-type).valueCodeableConcept: { from: RXC-1, system: HL70166 }
    extension(urn:orderbridge:extension:strength):
      elements:
        valueRatio:    { include: Concentration, needs: [numerator, denominator] }
        valueQuantity: { elements: { value: RXC-5, ...: { from: RXC-6, as: Units } }, needs: value }
    itemCodeableConcept:    RXC-2

prescription-status:
  codes:
    { pending: active, accepted: active, review: on-hold, completed: completed, error: entered-in-error,
      cancelled: cancelled, aborted: stopped, replaced: stopped, rejected: cancelled }

# In a dispense or a give, the order control code is about that dispense or give.
dispense-status:
  open: yes
  codes: { CA: cancelled, CR: cancelled, OC: cancelled }

# HL7 table 0322
administration-status:
  codes: { CP: completed, PA: completed, RE: not-done, NA: not-done }
