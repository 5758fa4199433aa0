# What identifies an imaging study: in an ORM or ORU the OBR and ZDS, and in an OMI the IPC.
# Outside imaging, OBR-18 is the sender's own field.
ImagingNumbers:
  elements:
    identifier (accession in OBR): { elements: { value: OBR-18 }, when: $category = imaging and not IPC-1, merge: grow, with: { type: HL70203|ACSN }, back: no }
    identifier (study):            { each: IPC | ZDS, elements: { value: { from: IPC-3.1 | ZDS-1.1, table: dicom-uids } }, merge: grow, with: { system: 'urn:dicom:uid' }, back: no }

Modality:
  elements:
    extension(urn:orderbridge:extension:modality).valueCoding:              { from: IPC-5.1, table: modalities, back: no }
    extension(urn:orderbridge:extension:modality).valueCoding (of the OBR): { from: OBR-24, table: section-modalities, when: not IPC-5, back: no }

dicom-uids:
  open: yes
  codes: { '{oid}': 'urn:oid:{oid}' }

modalities:
  codes: { '{code}': 'DCM|{code}' }

# OBR-24 holds DICOM's code, or that of HL7 table 0074. There, PT is physical therapy and not PET.
section-modalities:
  open: yes
  codes:
    { CR: DCM|CR, CT: DCM|CT, DX: DCM|DX, MG: DCM|MG, MR: DCM|MR, NM: DCM|NM, US: DCM|US, XA: DCM|XA, RF: DCM|RF,
      MRI: DCM|MR, NMR: DCM|MR, NMS: DCM|NM, CUS: DCM|US, OUS: DCM|US, RUS: DCM|US, VUS: DCM|US }
