# The profiles of US Core 6.1 and 7 that a resource claims in meta, each only if it meets all that
# the profile requires. docs/profiles.md explains how a requirement is written.
profiles:
  types:
    http://hl7.org/fhir/us/core/StructureDefinition/us-core-patient:
      resource: Patient
      requires:
        - identifier
        - name
        - gender
        - 'identifier: system'
        - 'identifier: value'
        - 'name: family | given'
        - 'telecom: system'
        - 'telecom: value'
        - 'communication: language'

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-practitioner:
      resource: Practitioner
      requires:
        - identifier
        - name
        - 'identifier: system'
        - 'identifier: value'
        - 'identifier: system != http://hl7.org/fhir/sid/us-npi | value is npi'
        - 'name: family'

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-encounter:
      resource: Encounter
      requires: [status, class, type, subject, 'identifier: system', 'identifier: value']

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-servicerequest:
      resource: ServiceRequest
      requires: [status, intent, code, subject]

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-medicationrequest:
      resource: MedicationRequest
      requires: [status, intent, 'medication[x]', subject, 'intent = proposal plan option | requester']

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-specimen:
      resource: Specimen
      requires: [type]

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-observation-lab:
      resource: Observation
      requires:
        - status
        - code
        - subject
        - category.coding = http://terminology.hl7.org/CodeSystem/observation-category|laboratory
        - value[x] | dataAbsentReason | component | hasMember
        - 'valueQuantity: not system | system = http://unitsofmeasure.org'
        - not effectiveDateTime | effectiveDateTime matches ^\d{4}-\d\d-\d\d

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-diagnosticreport-lab:
      resource: DiagnosticReport
      requires:
        - status
        - code
        - subject
        - category.coding = http://terminology.hl7.org/CodeSystem/v2-0074|LAB
        - status = registered cancelled entered-in-error unknown | effective[x]
        - status = registered cancelled entered-in-error unknown | issued

    http://hl7.org/fhir/us/core/StructureDefinition/us-core-diagnosticreport-note:
      resource: DiagnosticReport
      requires:
        - status
        - code
        - subject
        - category.coding = http://loinc.org|LP29684-5 http://loinc.org|LP29708-2 http://loinc.org|LP7839-6
        - status = registered cancelled entered-in-error unknown | effective[x]
