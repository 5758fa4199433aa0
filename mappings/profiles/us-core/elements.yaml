# What US Core asks for beyond the R4 tables. None of it is written on the way back to v2.
Patient:
  elements:
    gender (unknown): { value: unknown, back: no }
    extension(http://hl7.org/fhir/us/core/StructureDefinition/us-core-race):
      back: no
      needs: extension
      elements:
        extension(ombCategory).valueCoding: { from: PID-10.1, table: race-categories }
        extension(detailed).valueCoding:
          { each: PID-10, from: PID-10.1, table: cdc-codes,
            when: PID-10.3 = CDCREC and PID-10.1 != 1002-5 2028-9 2054-5 2076-8 2106-3 2131-1 UNK ASKU }
        extension(text).valueString:        { from: PID-10, as: label, join: ', ' }
    extension(http://hl7.org/fhir/us/core/StructureDefinition/us-core-ethnicity):
      back: no
      needs: extension
      elements:
        extension(ombCategory).valueCoding: { from: PID-22.1, table: ethnicity-categories, when: not (PID-22 repeats) }
        extension(detailed).valueCoding:
          { each: PID-22, from: PID-22.1, table: cdc-codes,
            when: PID-22.3 = CDCREC and PID-22.1 != 2135-2 2186-5 UNK ASKU }
        extension(text).valueString:        { from: PID-22, as: label, join: ', ' }

Encounter:
  elements:
    type (by class): { from: PV1-2, system: HL70004, when: not PV1-4, back: no }

ServiceRequest:
  elements:
    category: { from: $category, table: request-categories, back: no }

DiagnosticReport:
  elements:
    category (imaging):    { when: $category = imaging, value: 'LN|LP29684-5|Radiology', back: no }
    category (cardiology): { when: OBR-24 = EC, value: 'LN|LP29708-2|Cardiology', back: no }
    category (pathology):  { when: OBR-24 = SP CP PAT, value: 'LN|LP7839-6|Pathology', back: no }

# An observation with no value has to say why.
Observation:
  elements:
    dataAbsentReason (pending):  { when: OBX-11 = I, value: 'http://terminology.hl7.org/CodeSystem/data-absent-reason|temp-unknown', back: no }
    dataAbsentReason (no value): { when: $content = line or $document, value: 'http://terminology.hl7.org/CodeSystem/data-absent-reason|not-applicable', back: no }

request-categories:
  open: yes
  codes: { laboratory: 'SCT|108252007|Laboratory procedure', imaging: 'SCT|363679005|Imaging' }

race-categories:
  open: yes
  codes:
    1002-5: CDCREC|1002-5|American Indian or Alaska Native
    2028-9: CDCREC|2028-9|Asian
    2054-5: CDCREC|2054-5|Black or African American
    2076-8: CDCREC|2076-8|Native Hawaiian or Other Pacific Islander
    2106-3: CDCREC|2106-3|White
    UNK:    NULLFL|UNK|unknown
    ASKU:   NULLFL|ASKU|asked but unknown

# HL7 table 0189, and the CDC's codes
ethnicity-categories:
  open: yes
  codes:
    H:      CDCREC|2135-2|Hispanic or Latino
    2135-2: CDCREC|2135-2|Hispanic or Latino
    N:      CDCREC|2186-5|Not Hispanic or Latino
    2186-5: CDCREC|2186-5|Not Hispanic or Latino
    U:      NULLFL|UNK|unknown
    UNK:    NULLFL|UNK|unknown
    ASKU:   NULLFL|ASKU|asked but unknown

cdc-codes:
  codes: { '{code}': 'CDCREC|{code}' }
