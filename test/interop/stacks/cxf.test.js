import { startCxf } from '../peers/cxf.js'
import { TOPICS } from './rows.js'
import { testTable } from './table.js'

testTable('cxf', startCxf, TOPICS)
