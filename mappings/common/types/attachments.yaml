Attachment:
  type: Attachment
  reads: ED
  needs: data
  elements:
    contentType:   { from: ED.3 | ED.2, table: content-types, else: application/octet-stream }
    data:          { from: ED.5, when: ED.4 = Base64 }
    data (hex):    { from: ED.5, as: hex, when: ED.4 = Hex }
    data (as text): { from: ED.5, as: utf8 }

AttachmentPointer:
  type: Attachment
  reads: RP
  needs: url
  elements:
    contentType: { from: RP.4 | RP.3, table: content-types }
    url:         RP.1

# These two run under "each: $document". A document's bytes are in its report alone, and the hash
# ties its observation to them.
PresentedDocument:
  elements:
    contentType: $contentType
    data:        { from: $data, as: string }
    size:        $size
    hash:        { from: $hash, as: string }

ObservedFile:
  elements:
    contentType: $contentType
    data:        { from: $data, as: string, when: $content = attachment }
    size:        { from: $size, when: $content = document }
    hash:        { from: $hash, as: string, when: $content = document }
