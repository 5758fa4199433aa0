# DSTU1 has no request for a procedure or a diet. "Other" stands in, with the details in extensions.
ProcedureOrder: none

BloodOrder:
  resource: Other
  rename:
    type:           code
    orderer:        author
    orderedOn:      created
    indication:     extension(urn:orderbridge:extension:reason).valueCodeableConcept
    timingDateTime: extension(urn:orderbridge:extension:requested-time).valueDateTime
    timingTiming:   extension(urn:orderbridge:extension:schedule).valueSchedule
    encounter:      extension(urn:orderbridge:extension:encounter).valueResource
    notes:          extension(urn:orderbridge:extension:note).valueString
    priority:       extension(urn:orderbridge:extension:priority).valueCode
    extension(urn:orderbridge:extension:supporting-information).valueReference: extension(urn:orderbridge:extension:supporting-information).valueResource
  elements:
    status: none
    extension(urn:orderbridge:extension:timing).valueTiming: none # "schedule" repeats

BloodDispense:
  rename:
    note: extension(urn:orderbridge:extension:note).valueString
    extension(urn:orderbridge:extension:request).valueReference: extension(urn:orderbridge:extension:request).valueResource
  elements:
    include (item):   none
    dispense:         { include: DispensedUnit }
    status (deleted): { when: BPX-3 = D W, value: entered in error }
    status:           { from: BPX-2, table: blood-dispense-status, else: in progress, back: no }

blood-dispense-status:
  codes: { RD: in progress, RS: in progress, RQ: in progress, RI: in progress, RL: on hold }

Transfusion:
  rename:
    patient: subject
    extension(urn:orderbridge:extension:request).valueReference: extension(urn:orderbridge:extension:request).valueResource
    extension(urn:orderbridge:extension:product).valueReference: extension(urn:orderbridge:extension:product).valueResource

NutritionOrder:
  resource: Other
  rename:
    patient:                subject
    orderer:                author
    dateTime:               created
    encounter:              extension(urn:orderbridge:extension:encounter).valueResource
    foodPreferenceModifier: extension(urn:orderbridge:extension:preference).valueCodeableConcept
    oralDiet.type:          extension(urn:orderbridge:extension:diet).valueCodeableConcept
    oralDiet.scheduled:     extension(urn:orderbridge:extension:schedule).valueSchedule
    oralDiet.instruction:   extension(urn:orderbridge:extension:instructions).valueString
    supplement.type:        extension(urn:orderbridge:extension:supplement).valueCodeableConcept
    extension(urn:orderbridge:extension:supporting-information).valueReference: extension(urn:orderbridge:extension:supporting-information).valueResource
  elements:
    extension(urn:orderbridge:extension:timing).valueTiming: none # "schedule" repeats
    status:             none
    allergyIntolerance: none
    code:               { value: 'urn:orderbridge:codes:other|diet-order|Diet order' }

Supply:
  rename:
    extension(urn:orderbridge:extension:orderer).valueReference:                extension(urn:orderbridge:extension:orderer).valueResource
    extension(urn:orderbridge:extension:supplier).valueReference:               extension(urn:orderbridge:extension:supplier).valueResource
    extension(urn:orderbridge:extension:supporting-information).valueReference: extension(urn:orderbridge:extension:supporting-information).valueResource
