// What sets a run of a study apart from any other. Its own files lie beside its scalar file.
#ifndef LRE_STUDYRUN_H
#define LRE_STUDYRUN_H

#include "Options.h"

namespace lre::study {

/**
 * Has the run carried out by a copy of this process, which has loaded the model and run nothing. So the start-up is
 * paid once, yet no static state passes from run to run, and a crash costs only one.
 *
 * Returns in the copy. The original waits for it and then throws, which makes Cmdenv go on to the next run.
 */
void continueInCopy();

/** Whether a copy would behave as this process does. It would lack all threads but one. */
bool canBeCopied();

/** Ends this process if it is such a copy. Its run must be over. */
void endCopy(int status);

/** From now on, the output goes to the run's log, and the files that it opens are listed. */
void beginFiles(const RunOptions& options);

/** Whether the system tells which files a run opens. */
bool notesOpenedFiles();

/** From here on, what the model writes over an existing file goes into the folder of the run's scalar file instead. */
void spareOtherFiles(const RunOptions& options);

}  // namespace lre::study

#endif
