/** What a request with no context violates. Its twin needs a coordinator, so transaction.test.js tries it. */
export const NEEDS_CONTEXT = ['ATAssertion']
