<?xml version="1.0" encoding="UTF-8"?>
<!-- Says where a port keeps its state. Copy this file and set the provider to memory, sqlite or postgres.
     Left blank, it is PostgreSQL if the config has one, else SQLite. It is never published. -->
<wsp:Policy Name="urn:soapgate:policy:Persistence" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:soapgate="urn:soapgate:policy">
  <soapgate:Persistence provider=""/>
</wsp:Policy>
