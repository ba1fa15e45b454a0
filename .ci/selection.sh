# shellcheck shell=bash disable=SC2034
# What the short run of .ci/run takes, and what waits for --full. A name stands for every test that has it in its path.

# Tests with real servers that wait for --full. Most start Nextflow several times, for a case that seldom changes.
slow_tests=(
  buckets::a_download_of_six_minutes
  docs::two_run_folders
  filling::nextflow_reads_
  nextflow::code::a_private_self_hosted_repository
  nextflow::code::a_repository_behind_ssh
  nextflow::code::the_release_that_ran_is_recorded
  nextflow::code::three_first_launches_at_once
  nextflow::code::versions_that_run_at_once
  nextflow::failures::a_task_that_fails_for_a_common_cause
  nextflow::failures::the_tasks_of_a_killed_nextflow
  nextflow::failures::what_nextflow_refuses
  nextflow::images::a_pull_or_a_build
  nextflow::images::dockers_images
  nextflow::images::so_does_it_under_sapporo
  nextflow::inputs::a_sample_that_nf_schema
  nextflow::inputs::nextflow_reads_every_staged_cell
  nextflow::inputs::sizes_and_durations
  nextflow::options::a_folders_other_main_script
  nextflow::options::a_switch_set_to_false
  nextflow::results::what_is_published_in_or_beside
  nextflow::resume::a_resume_that_can_reuse_nothing
  nextflow::resume::a_resume_with_a_preset
  nextflow::sapporo::our_script_does_not_resume
  nextflow::sapporo::our_script_ends_a_canceled_run
  nextflow::sapporo::our_script_makes_results_files
  nextflow::sapporo::under_a_plain_script
  nextflow::slurm::a_cancel_ends_the_jobs
  nextflow::slurm::a_killed_nextflows_job
  nextflow::tasks::a_terminal_gets_a_bar
  nextflow::tasks::the_operators_config
  nextflow::upgrade::
  real_servers::a_sapporo_that_honours_our_outdir
  real_servers::cwltool_runs_under
)

# Tests without servers that the short run repeats on PostgreSQL: those of queries, and those of locks and leases.
database_tests=(
  api:: backfill:: catalogues:: databases:: lists:: metadata:: samples::order:: pages:: projects:: search::
  record::history record::shuffled record::stale::newer_reads record::files::importing_a_folder
  by_hand:: custody:: samples::fields:: irida_next:: project_roles::
  surveillance:: files_in_use:: backups::what_only backups::doctor tokens::rotating lost_rights::her_queued
  leaks::what_another_project_holds
  read_checks::a_run_reads_its_files
  trust::a_sample_whose_part
  roles::a_session_lasts
  roles::members_see_their_own_projects
  triggers::a_folders_lease
  triggers::a_schedule_fires_once
  triggers::ninety_six_pairs
  collection::a_kill_in_the_middle
  faults::a_restored_backup
  faults::a_server_that_stalls
  faults::killed_again_and_again
  faults::several_servers
  local_runs::inputs_that_cannot_be_removed
  nextflow::tasks::many_tasks
  notifications::a_receiver_is_believed
  presets::a_member_saves
  targets::a_full_target
  uploads::a_late_mate
  uploads::other_reads_under_the_same_name
)

# Of Nextflow's tests that need servers, --full repeats only these on PostgreSQL.
nextflow_on_postgres=(nextflow::example nextflow::resume)

# Browser tests that wait for --full, as do those of the corpus.
slow_pages=(tests/browser/{again,charts,consequences,drafts,french,meanwhile,moving-in,people,random,surveillance,truth}.test.js)
