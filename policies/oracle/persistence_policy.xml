<?xml version="1.0" encoding="UTF-8"?>
<!-- State is kept in PostgreSQL if the config has one, else in SQLite. To choose, set `persistence` on the
     port: it takes oracle:jrf:Memory and oracle:jrf:Coherence too. -->
<wsp:Policy Name="urn:soapgate:policy:oracle:persistence_policy"
    xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:PolicyReference URI="Persistence"/>
</wsp:Policy>
