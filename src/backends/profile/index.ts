// The customer profile service alone, and what its data folder holds.
import {
  type AloneOptions,
  type RunningServer,
  startAlone,
  transactionalRoutes,
  unfinished,
  withData,
} from '../kit/index.ts'
import { PROFILE_DATA } from './migrations.ts'
import { profileService } from './profile-service.ts'
import { listPurchases, type Purchase } from './purchases.ts'

/** It serves `/profile`, with the transaction calls under `/profile/tx`. */
export function startProfile(options: AloneOptions): Promise<RunningServer> {
  return startAlone(options, PROFILE_DATA, 'profile', (database, callers, onError) =>
    transactionalRoutes(profileService(database, callers, Date.now), onError),
  )
}

/** The committed ones. */
export function readPurchases(dataDirectory: string): Purchase[] {
  return withData(dataDirectory, PROFILE_DATA, listPurchases)
}

/** The transactions whose updates are still held. */
export function readHeldByProfile(dataDirectory: string): string[] {
  return withData(dataDirectory, PROFILE_DATA, unfinished)
}
