# How a report's OBX are understood. docs/results.md explains the outcome.
# In each table of rules, the first rule that holds decides.

# What an OBX holds. $named is what result-words makes of OBX-3, or "parent" if an OBR-26 names it.
#
# number      a Quantity, if the value is one number with or without a comparator
# organism    what susceptibilities are tied to. It is never a line of a text
# impression  a line of the report's conclusion
# text        a line of a text
# string      the same, but by itself it makes no text report
# list        a line among other lines, and several values by itself
observation-content:
  rules:
    $family = document and OBX-2 = TX FT ST:            text
    OBX-6 and OBX-2 = NM SN ST TX FT:                   number
    OBX-11 = U and not OBX-5:                           value # only the status changes
    $named = organism parent and (OBX-4 or OBX-2 != TX FT): organism
    OBX-2 != TX FT ST:                                  value
    $named = impression:                                impression
    $named = narrative:                                 text
    OBX-2 = ST and OBX-4 and $named = culture:          organism
    OBX-8:                                              value
    OBX-2 = TX FT:                                      text
    OBX-5 repeats:                                      list
    otherwise:                                          string

# Codes and words in OBX-3 and OBR-4. The first that is listed here counts, and codes come first.
result-words:
  open: yes
  codes:
    # The suffixes of narrative reports (chapter 7), and LOINC's impressions and final diagnoses
    { '&IMP': impression, IMPRESSION: impression, 19005-8: impression, 18844-1: impression, 22637-3: impression, 34574-4: impression,
      '&GDT': narrative, '&ADT': narrative, '&REC': narrative,

      ORG: organism, ORGANISM: organism, MICROORGANISM: organism, ISOLATE: organism, BACTERIA: organism,
      FUNGUS: organism, PATHOGEN: organism, ERREGER: organism, KEIM: organism, GERME: organism,
      600-7: organism, 630-4: organism, 625-4: organism, 6463-4: organism, 11475-1: organism, 41852-5: organism,
      CULTURE: culture,

      MIC: susceptibility, SUSCEPTIBILITY: susceptibility, SUSCEPTIBILITIES: susceptibility,
      SENSITIVITIES: susceptibility, ANTIBIOGRAM: susceptibility, ANTIBIOGRAMM: susceptibility,
      29576-6: susceptibility, 50545-3: susceptibility, 50546-1: susceptibility }

# The flags of table 0078 that only susceptibilities have. Some senders put them in OBX-5.
susceptibility-codes:
  open: yes
  codes: [S, I, R, MS, VS, NS, SDD, SYN-S, SYN-R, Susceptible, Sensitive, Intermediate, Resistant]

# A report's stage, where the ORC says more than OBR-25 does. Here $stage is what the OBX-11 add up
# to, and $deletes is set if one of them is D or W.
report-stage-rules:
  rules:
    ORC-1 = CA OC CR and $deletes:                       deleted
    not OBR-25 and ORC-5 = A:                            preliminary
    not OBR-25 and ORC-5 = CM and (not $stage or $stage = final): final
    # The filler accepts the order, and its OBX say how it will be done.
    not OBR-25 and ORC-1 = OK and ORC-5 != CM:           pending

# $category, from table 0074. Here $content is "value" if a result is neither text nor a file.
# A text that names no section and no specimen could be of any department, and gets no category.
report-category:
  rules:
    OBR-24 = RAD CT CTH CUS IMG MR MRI NMR NMS OUS RUS RX VUS XRC US XR CR DX MG NM: imaging
    OBR-24 = AU EC EN PF RC RT:                          procedure
    OBR-24 = LAB BG BLB CG CH CP GE HM IMM MB MCB MYC OSL PAR PAT SP SR TX URN VR: laboratory
    OBR-24 = ICU NRS OT PHR PHY PT:                      exam
    $family = imaging or IPC or ZDS-1 and not ZDS-2 or MSH-3 = RIS PACS: imaging
    $kind = order and MSH-5 = RIS PACS:                  imaging
    $kind = order and $family = lab:                     laboratory
    SPM or OBR-14 or OBR-15.1 or MSH-3 = LIS LAB LIMS:   laboratory
    $content = value:                                    laboratory

report-categories:
  open: yes
  codes: { laboratory: HL70074|LAB|Laboratory, imaging: HL70074|RAD|Radiology }

# Which files present a report. Any other stays with its observation. Scans and faxes come as TIFF.
document-types:
  open: yes
  codes:
    { image/tiff: document, application/dicom: attachment,
      'image/{code}': attachment, 'audio/{code}': attachment, 'video/{code}': attachment, '{mime}': document }

observation-references:
  codes: { '{name}': 'Observation/{name}' }

roles:
  codes:
    line:         OBX-5
    reportText:   $text
    documentHash: $hash
