// Judges YAML as an editor does: with YAML's own types, against the JSON Schema.
import Ajv from 'ajv'
import { schemaText } from '../../src/cli/schema/index.ts'

export const SCHEMA = JSON.parse(schemaText())

const validate = new Ajv({ allowUnionTypes: true }).compile(SCHEMA)

export const complaintsAbout = (config) =>
  validate(config) ? [] : validate.errors.map(({ instancePath, message }) => `${instancePath} ${message}`)
