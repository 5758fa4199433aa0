# The settings of the bridge in compose.yaml. Put a site's tables and modules beside this file.
fhir: r4 # the first start fixes the store's release
host: 0.0.0.0
database: { env: DATABASE_URL }
