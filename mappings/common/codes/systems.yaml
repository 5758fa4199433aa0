# v2's names for coding systems (HL7 table 0396), and their OIDs, as URIs.
coding-systems:
  codes:
    LN:      http://loinc.org
    LOINC:   http://loinc.org
    SCT:     http://snomed.info/sct
    SNOMED:  http://snomed.info/sct
    UCUM:    http://unitsofmeasure.org
    C4:      http://www.ama-assn.org/go/cpt
    CPT:     http://www.ama-assn.org/go/cpt
    CPT4:    http://www.ama-assn.org/go/cpt
    I9:      http://hl7.org/fhir/sid/icd-9
    I9C:     http://hl7.org/fhir/sid/icd-9-cm
    I9CDX:   http://hl7.org/fhir/sid/icd-9-cm
    I10:     http://hl7.org/fhir/sid/icd-10
    ICD10:   http://hl7.org/fhir/sid/icd-10
    I10C:    http://hl7.org/fhir/sid/icd-10-cm
    NDC:     http://hl7.org/fhir/sid/ndc
    CVX:     http://hl7.org/fhir/sid/cvx
    RXNORM:  http://www.nlm.nih.gov/research/umls/rxnorm
    RXN:     http://www.nlm.nih.gov/research/umls/rxnorm
    WC:      http://www.whocc.no/atc
    ATC:     http://www.whocc.no/atc
    NCIT:    http://ncimeta.nci.nih.gov
    DCM:     http://dicom.nema.org/resources/ontology/DCM
    MDC:     urn:iso:std:iso:11073:10101
    CDCREC:  urn:oid:2.16.840.1.113883.6.238
    NULLFL:  http://terminology.hl7.org/CodeSystem/v3-NullFlavor
    ISO3166_1: urn:iso:std:iso:3166
    ISO639:  urn:ietf:bcp:47

    2.16.840.1.113883.6.1:   http://loinc.org
    2.16.840.1.113883.6.96:  http://snomed.info/sct
    2.16.840.1.113883.6.8:   http://unitsofmeasure.org
    2.16.840.1.113883.6.12:  http://www.ama-assn.org/go/cpt
    2.16.840.1.113883.6.3:   http://hl7.org/fhir/sid/icd-10
    2.16.840.1.113883.6.90:  http://hl7.org/fhir/sid/icd-10-cm
    2.16.840.1.113883.6.103: http://hl7.org/fhir/sid/icd-9-cm
    2.16.840.1.113883.6.69:  http://hl7.org/fhir/sid/ndc
    2.16.840.1.113883.6.88:  http://www.nlm.nih.gov/research/umls/rxnorm

    'HL7{nnnn}': 'http://terminology.hl7.org/CodeSystem/v2-{nnnn}'
    '{oid}':     'urn:oid:{oid}'
    '{uri}':     '{uri}'
    # A local system, such as L or 99LAB. An overlay can give it a URI of the site's own.
    '{name}':    'urn:orderbridge:codes:{name}'

    # FHIR has a code system of its own for the abnormal flags.
    HL70078: http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation

# Assigning authorities as URIs. An overlay can add a site's local names.
identifier-systems:
  open: yes
  codes:
    2.16.840.1.113883.4.6: http://hl7.org/fhir/sid/us-npi
    2.16.840.1.113883.4.1: http://hl7.org/fhir/sid/us-ssn
    NPI:      http://hl7.org/fhir/sid/us-npi
    USSSA:    http://hl7.org/fhir/sid/us-ssn
    '{oid}':  'urn:oid:{oid}'
    '{uuid}': 'urn:uuid:{uuid}'
    '{uri}':  '{uri}'

# The way that only a US social security number is written.
ssn-systems:
  open: yes
  codes: { '{ssn}': http://hl7.org/fhir/sid/us-ssn }

# HL7 table 0301, for the way back.
universal-id-types:
  open: yes
  codes: { '{oid}': ISO, '{uuid}': UUID, '{uri}': URI }

content-types:
  open: yes
  codes:
    { PDF: application/pdf, RTF: application/rtf, XML: application/xml, DICOM: application/dicom,
      PostScript: application/postscript, Octet-stream: application/octet-stream,
      JPEG: image/jpeg, JPG: image/jpeg, PNG: image/png, GIF: image/gif, TIFF: image/tiff,
      HTML: text/html, PLAIN: text/plain, TEXT: text/plain, TX: text/plain, FT: text/plain,
      DOC: application/msword, MSWORD: application/msword, TIF: image/tiff,
      BASIC: audio/basic, '{mime}': '{mime}' }
