import { startMetro } from '../peers/metro.js'
import { TOPICS } from './rows.js'
import { testTable } from './table.js'

testTable('metro', startMetro, TOPICS)
