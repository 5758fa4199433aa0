DiagnosticOrder:
  rename:
    supportingInformation: extension(urn:orderbridge:extension:supporting-information).valueResource
    extension(urn:orderbridge:extension:call-back).valueContactPoint:      extension(urn:orderbridge:extension:call-back).valueContact
    extension(urn:orderbridge:extension:copy-to).valueReference:           extension(urn:orderbridge:extension:copy-to).valueResource
    extension(urn:orderbridge:extension:entered-by).valueReference:        extension(urn:orderbridge:extension:entered-by).valueResource
    extension(urn:orderbridge:extension:ordering-facility).valueReference: extension(urn:orderbridge:extension:ordering-facility).valueResource
    extension(urn:orderbridge:extension:timing).valueTiming:               extension(urn:orderbridge:extension:timing).valueSchedule
  elements:
    item: { elements: { code: OBR-4, bodySite: OBR-15.4 }, needs: code }
    extension(urn:orderbridge:extension:supporting-information).valueResource: { link: [Answer, Condition] }

DiagnosticReport:
  rename:
    encounter: extension(urn:orderbridge:extension:encounter).valueResource
    extension(urn:orderbridge:extension:interpreter).valueReference: extension(urn:orderbridge:extension:interpreter).valueResource

Observation:
  rename: { bodySiteCodeableConcept: bodySite, device: performer (device) }
  elements:
    encounter:        none
    dataAbsentReason: none
    # A range has no text, and needs a bound.
    referenceRange:
      elements:
        low:  { elements: { value: { from: OBX-7, as: low },  ...: { from: OBX-6, as: Units } }, needs: value }
        high: { elements: { value: { from: OBX-7, as: high }, ...: { from: OBX-6, as: Units } }, needs: value }
    extension(urn:orderbridge:extension:reference-range).valueString: OBX-7

# A point in time is a period of no length, and a time of day is kept as text.
ObservationValue:
  elements:
    valueDateTime:        none
    valueTime:            none
    valuePeriod (a time): { when: OBX-2 = TS DTM DT, elements: { start: OBX-5, end: OBX-5 }, before: valuePeriod }

Specimen:
  rename: { collection.bodySiteCodeableConcept: collection.sourceSite }

Container:
  rename: { additiveCodeableConcept: 'extension(urn:orderbridge:extension:additive).valueCodeableConcept' }

SpecimenOfRequest:
  rename:
    collection.bodySiteCodeableConcept: collection.sourceSite
    container.additiveCodeableConcept:  extension(urn:orderbridge:extension:additive).valueCodeableConcept

Condition:
  rename: { onsetDateTime: onsetDate }

# DSTU1 writes its codes with spaces.
stage-status:
  codes: { deleted: entered in error }

observation-stage-status:
  codes: { deleted: entered in error }

observation-status:
  codes: { W: entered in error, D: entered in error }
